import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { summing } from '../numbers.js';

async function drain(source) {
  let sum = 0;
  for await (const item of source) sum += item;
  return sum;
}

export default {
  title: 'Items through a buffer of 16',
  size: 100_000,
  target: { must: 1.5, aim: 0.5, against: 'Node streams' },
  cases: {
    taskloom: summing(async (items) => {
      const { Channel } = await import('taskloom');
      async function fill(channel) {
        for (const item of items) await channel.send(item);
        channel.close();
      }
      return () => {
        const channel = new Channel(16);
        void fill(channel);
        return drain(channel);
      };
    }),
    'Node streams': summing((items) => {
      async function fill(stream) {
        for (const item of items) if (!stream.write(item)) await once(stream, 'drain');
        stream.end();
      }
      return () => {
        // Each of its two sides holds 8.
        const stream = new PassThrough({ objectMode: true, highWaterMark: 8 });
        void fill(stream);
        return drain(stream);
      };
    }),
    Effect: summing(async (items) => {
      const { Effect, Queue } = await import('effect');
      function* pass() {
        const queue = yield* Queue.bounded(16);
        const offer = (item) => Queue.offer(queue, item);
        yield* Effect.forkChild(Effect.forEach(items, offer, { discard: true }));
        let sum = 0;
        for (let taken = 0; taken < items.length; taken++) sum += yield* Queue.take(queue);
        return sum;
      }
      return () => Effect.runPromise(Effect.gen(pass));
    }),
  },
};
