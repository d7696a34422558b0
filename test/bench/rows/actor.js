import { summing } from '../numbers.js';

const READ = -1;

export default {
  title: 'Messages to one actor whose mailbox holds them all',
  size: 100_000,
  target: { must: 0.8, aim: 0.3, against: 'XState' },
  cases: {
    taskloom: summing(async (items) => {
      const { Supervisor } = await import('taskloom');
      function receive(sum, item, { reply }) {
        if (item === READ) reply(sum);
        return sum + item;
      }
      return async () => {
        const child = { name: 'sum', mailbox: items.length + 1, init: () => 0, receive };
        const supervisor = await Supervisor.start({ children: [child] });
        const actor = supervisor.ref('sum');
        for (const item of items) actor.trySend(item);
        const sum = await actor.ask(READ);
        await supervisor.stop();
        return sum;
      };
    }),
    XState: summing(async (items) => {
      const { createActor, fromTransition } = await import('xstate');
      return async () => {
        const actor = createActor(fromTransition((sum, { item }) => sum + item, 0)).start();
        for (const item of items) actor.send({ type: 'add', item });
        return actor.getSnapshot().context;
      };
    }),
  },
};
