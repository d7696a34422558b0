import { assign, createActor, createMachine } from 'xstate';
import { counting } from '../numbers.js';

const counterTo = (last) =>
  createMachine({
    context: { count: 0 },
    initial: 'counting',
    states: {
      counting: {
        on: { add: { actions: assign({ count: ({ context }) => context.count + 1 }) } },
        always: { guard: ({ context }) => context.count === last, target: 'counted' },
      },
      counted: { type: 'final' },
    },
    output: ({ context }) => context.count,
  });

export default {
  title: 'A machine that is saved in memory after each event',
  size: 2000,
  target: { must: 1.5, aim: 1, against: 'XState' },
  cases: {
    taskloom: counting(async (size) => {
      const { MemoryStore, runWorkflow } = await import('taskloom');
      const machine = counterTo(size);
      return async () => {
        const workflow = runWorkflow(machine, { id: 'a', store: new MemoryStore() });
        for (let sent = 0; sent < size; sent++) await workflow.send({ type: 'add' });
        return await workflow.task;
      };
    }),
    XState: counting((size) => {
      const machine = counterTo(size);
      const records = new Map();
      return async () => {
        const actor = createActor(machine).start();
        for (let sent = 0; sent < size; sent++) {
          actor.send({ type: 'add' });
          await records.set('a', JSON.stringify(actor.getPersistedSnapshot()));
        }
        return actor.getSnapshot().output;
      };
    }),
  },
};
