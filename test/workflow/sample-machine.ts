// The machines behind the records in samples/. Those stand for what users have stored: never rewrite
// them. A new format version adds samples of its own.
import { fromTask, Task } from 'taskloom';
import { assign, createMachine, raise, sendTo, setup, spawnChild, type AnyActorRef } from 'xstate';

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

/** Spawns inline logic from every kind of place, and gives the places that answered. */
export function inlineMachine() {
  const from = (place: string) =>
    spawnChild(
      fromTask((_, { signal }) => Task.delay(10, { signal }).then(() => place)),
      { id: place },
    );
  const note = assign({ places: ({ context, event }) => [...context.places, event.output] });
  return createMachine(
    {
      id: 'inline',
      context: { places: [] as string[] },
      entry: [from('entry 1'), 'named', from('entry 2'), raise({ type: 'go' })],
      initial: { target: 'first', actions: from('initial') },
      states: {
        first: { exit: from('exit'), on: { go: { target: 'second', actions: from('on') } } },
        second: { always: { target: 'waiting', actions: from('always') } },
        waiting: {
          on: { 'xstate.done.actor.*': { actions: note } },
          always: { guard: ({ context }) => context.places.length === 7, target: 'end' },
        },
        end: { type: 'final' },
      },
      output: ({ context }) => [...context.places].sort(),
    },
    { actions: { named: from('action') } },
  );
}
