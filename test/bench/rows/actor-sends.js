import assert from 'node:assert/strict';

const add = { type: 'add', by: 1 };
const checkFor = (size) => (total) => assert.equal(total, size);

/** A new actor for each run, with the default mailbox, so that the sender is held back. */
async function supervised(size, sendAll) {
  const { Supervisor } = await import('taskloom');
  const receive = (total, message, { reply }) =>
    message.type === 'add' ? total + message.by : reply(total);
  return {
    async run() {
      const supervisor = await Supervisor.start({
        children: [{ name: 'counter', init: () => 0, receive }],
      });
      const counter = supervisor.ref('counter');
      await sendAll(counter);
      const total = await counter.ask({ type: 'read' });
      await supervisor.stop();
      return total;
    },
    check: checkFor(size),
  };
}

export default {
  title: 'Messages to one actor with the default mailbox',
  size: 100_000,
  target: { must: 1.5, aim: 0.5, against: 'XState' },
  cases: {
    taskloom: (size) =>
      supervised(size, async (counter) => {
        for (let i = 0; i < size; i++) if (!counter.trySend(add)) await counter.send(add);
      }),
    'taskloom, each send awaited': (size) =>
      supervised(size, async (counter) => {
        for (let i = 0; i < size; i++) await counter.send(add);
      }),
    'taskloom, no send awaited': (size) =>
      supervised(size, (counter) => {
        for (let i = 0; i < size; i++) void counter.send(add);
      }),
    async XState(size) {
      const { createActor, fromTransition } = await import('xstate');
      const logic = fromTransition((total, event) => total + event.by, 0);
      return {
        run() {
          const actor = createActor(logic).start();
          for (let i = 0; i < size; i++) actor.send(add);
          const total = actor.getSnapshot().context;
          actor.stop();
          return total;
        },
        check: checkFor(size),
      };
    },
  },
};
