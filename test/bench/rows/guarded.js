import { defaultOf, SIXTEEN, summing, total } from '../numbers.js';

const TIMEOUT_MS = 30_000;
const callWith = async (item, signal) => (signal.aborted ? NaN : item);

/** What a program without this library writes to get the same guards. */
async function guarded(item, outer) {
  const own = new AbortController();
  const stop = () => own.abort();
  const deadline = setTimeout(stop, TIMEOUT_MS);
  outer.addEventListener('abort', stop);
  try {
    return await callWith(item, own.signal);
  } finally {
    clearTimeout(deadline);
    outer.removeEventListener('abort', stop);
  }
}

export default {
  title: 'Bodies that take their signal, under a deadline, an outer signal and a limit of 16',
  size: 100_000,
  target: { must: 0.7, aim: 0.5, against: 'p-limit' },
  cases: {
    taskloom: summing(async (items) => {
      const { LimitedScheduler, Task } = await import('taskloom');
      return async () => {
        const scheduler = new LimitedScheduler(SIXTEEN);
        const { signal } = new AbortController();
        const start = (item) =>
          Task.run((context) => callWith(item, context.signal), {
            scheduler,
            signal,
            timeoutMs: TIMEOUT_MS,
          });
        return total(await Task.whenAll(items.map(start)));
      };
    }),
    'p-limit': summing(async (items) => {
      const pLimit = await defaultOf('p-limit');
      return async () => {
        const limit = pLimit(16);
        const { signal } = new AbortController();
        return total(await Promise.all(items.map((item) => limit(() => guarded(item, signal)))));
      };
    }),
    Effect: summing(async (items) => {
      const { Effect } = await import('effect');
      const start = (item) =>
        Effect.timeout(
          Effect.promise((signal) => callWith(item, signal)),
          TIMEOUT_MS,
        );
      return async () => total(await Effect.runPromise(Effect.forEach(items, start, SIXTEEN)));
    }),
  },
};
