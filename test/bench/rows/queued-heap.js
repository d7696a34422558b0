import { casesOf } from './limited.js';

function heapBytes() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

export default {
  title: 'Heap for each queued task, with its closure and its handle',
  size: 100_000,
  unit: 'bytes a task',
  target: { must: 0.6, aim: 0.33 },
  cases: casesOf(async (fill, gather) => {
    // The last run's handles stay reachable until the event loop has turned.
    await new Promise(setImmediate);
    const before = heapBytes();
    const handles = fill();
    const figure = (heapBytes() - before) / handles.length;
    return { figure, result: await gather(handles) };
  }),
};
