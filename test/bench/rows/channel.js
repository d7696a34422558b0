import assert from 'node:assert/strict';

const CAPACITY = 16;

async function sumOf(items) {
  let sum = 0;
  for await (const item of items) sum += item;
  return sum;
}

function exchange(size, open) {
  return {
    async run() {
      const { send, close, items } = open();
      const sum = sumOf(items);
      for (let item = 0; item < size; item++) await send(item);
      await close();
      return sum;
    },
    check: (sum) => assert.equal(sum, (size * (size - 1)) / 2),
  };
}

export default {
  title: `From one sender to one receiver, through a buffer of ${CAPACITY}`,
  size: 100_000,
  cases: {
    async taskloom(size) {
      const { Channel } = await import('taskloom');
      return exchange(size, () => {
        const items = new Channel(CAPACITY);
        return { send: (item) => items.send(item), close: () => items.close(), items };
      });
    },
    async 'Node streams'(size) {
      const { PassThrough } = await import('node:stream');
      const { once } = await import('node:events');
      return exchange(size, () => {
        const items = new PassThrough({ objectMode: true, highWaterMark: CAPACITY });
        return {
          send: (item) => items.write(item) || once(items, 'drain'),
          close: () => items.end(),
          items,
        };
      });
    },
    async 'web streams'(size) {
      return exchange(size, () => {
        const { writable, readable } = new TransformStream({}, {}, { highWaterMark: CAPACITY });
        const writer = writable.getWriter();
        return { send: (item) => writer.write(item), close: () => writer.close(), items: readable };
      });
    },
  },
};
