import assert from 'node:assert/strict';

const concurrency = 16;
const steps = [async (n) => n + 1, async (n) => n * 2, async (n) => n - 1];

function* numbers(size) {
  for (let i = 0; i < size; i++) yield i;
}

function workload(size, run, inOrder = (results) => results) {
  return {
    run: () => run(numbers(size)),
    check: (results) =>
      assert.ok(results.length === size && inOrder(results).every((n, i) => n === i * 2 + 1)),
  };
}

export default {
  title: 'Three ordered stages, concurrency 16',
  size: 100_000,
  target: { must: 1, aim: 0.5 },
  cases: {
    async taskloom(size) {
      const { Pipeline } = await import('taskloom');
      return workload(size, (source) =>
        steps
          .reduce((items, step) => items.map(step, { concurrency }), Pipeline.from(source))
          .toArray(),
      );
    },
    async pMapIterable(size) {
      const { pMapIterable } = await import('p-map');
      return workload(size, async (source) => {
        const results = [];
        const mapped = steps.reduce(
          (items, step) => pMapIterable(items, step, { concurrency }),
          source,
        );
        for await (const result of mapped) results.push(result);
        return results;
      });
    },
    async 'Node streams'(size) {
      const { Readable } = await import('node:stream');
      return workload(size, (source) =>
        steps
          .reduce((items, step) => items.map(step, { concurrency }), Readable.from(source))
          .toArray(),
      );
    },
    // RxJS has no operator that is both concurrent and ordered, so it is let off the ordering.
    async 'RxJS (unordered)'(size) {
      const { from, lastValueFrom, mergeMap, toArray } = await import('rxjs');
      const operators = steps.map((step) => mergeMap(step, concurrency));
      return workload(
        size,
        (source) => lastValueFrom(from(source).pipe(...operators, toArray())),
        (results) => results.toSorted((a, b) => a - b),
      );
    },
    async Effect(size) {
      const { Effect, Stream } = await import('effect');
      const stage = (items, step) =>
        Stream.mapEffect(items, (n) => Effect.promise(() => step(n)), { concurrency });
      return workload(size, (source) =>
        Effect.runPromise(Stream.runCollect(steps.reduce(stage, Stream.fromIterable(source)))),
      );
    },
  },
};
