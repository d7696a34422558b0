// The machine behind the records in samples/. Those stand for what users have stored: never rewrite
// them. A new format version adds samples of its own.
import { fromTask } from 'taskloom';
import { assign, sendTo, setup, type AnyActorRef } from 'xstate';

export function sampleMachine(pack: (input: { sku: string }, context) => unknown) {
  const packer = setup({ actors: { pack: fromTask(pack) } }).createMachine({
    id: 'packer',
    context: ({ input }) => input as { sku: string; boss: AnyActorRef },
    initial: 'packing',
    states: {
      packing: {
        invoke: { src: 'pack', input: ({ context }) => ({ sku: context.sku }), onDone: 'labeling' },
      },
      labeling: { after: { 500: 'packed' } },
      packed: { entry: sendTo(({ context }) => context.boss, { type: 'packed' }) },
    },
  });
  return setup({ actors: { packer } }).createMachine({
    id: 'sample',
    context: ({ spawn, self }) => ({
      placedAt: new Date(0),
      cents: 1250n,
      packed: false,
      packer: spawn('packer', { id: 'packer', input: { sku: 'tea', boss: self } }),
    }),
    initial: 'open',
    states: {
      open: {
        on: { packed: { actions: assign({ packed: true }) } },
        after: { 10_000: 'closed' },
      },
      closed: { type: 'final' },
    },
    output: ({ context: { placedAt, cents, packed } }) => ({ placedAt, cents, packed }),
  });
}
