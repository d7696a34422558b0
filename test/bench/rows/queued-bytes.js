import assert from 'node:assert/strict';
import { defaultOf, numbersBelow } from '../numbers.js';

/** `open` gives a function that adds a body to a new queue with one slot. No body ever ends. */
const queueing = (open) => async (size) => {
  const items = numbersBelow(size);
  // Earlier runs stay reachable, so that collecting them cannot hide what this one holds.
  const kept = [];
  return {
    async run() {
      const add = await open();
      globalThis.gc();
      const before = process.memoryUsage().heapUsed;
      const handles = items.map((item) => add(() => new Promise(() => item)));
      kept.push(add, handles);
      await new Promise(setImmediate);
      globalThis.gc();
      return { figure: (process.memoryUsage().heapUsed - before) / size, result: handles };
    },
    check: (handles) => assert.equal(handles.length, size),
  };
};

export default {
  title: 'Heap for each queued task, with its closure and its handle',
  size: 100_000,
  unit: 'bytes a task',
  target: { must: 0.45, aim: 0.25 },
  cases: {
    taskloom: queueing(async () => {
      const { LimitedScheduler, Task } = await import('taskloom');
      const scheduler = new LimitedScheduler({ concurrency: 1 });
      return (body) => Task.run(body, { scheduler });
    }),
    fastq: queueing(async () => {
      const queue = (await defaultOf('fastq')).promise((body) => body(), 1);
      return (body) => queue.push(body);
    }),
    'p-limit': queueing(async () => (await defaultOf('p-limit'))(1)),
    'p-queue': queueing(async () => {
      const queue = new (await defaultOf('p-queue'))({ concurrency: 1 });
      return (body) => queue.add(body);
    }),
  },
};
