import assert from 'node:assert/strict';

const CONCURRENCY = 16;

/** For each library, a way to make a fresh queue: a function from a body to its own handle. */
const queues = {
  async taskloom() {
    const { LimitedScheduler, Task } = await import('taskloom');
    return {
      create() {
        const scheduler = new LimitedScheduler({ concurrency: CONCURRENCY });
        return (body) => Task.run(body, { scheduler });
      },
      gather: Task.whenAll,
    };
  },
  async fastq() {
    const { default: fastq } = await import('fastq');
    return ofPromises(() => fastq.promise((body) => body(), CONCURRENCY).push);
  },
  async 'p-limit'() {
    const { default: pLimit } = await import('p-limit');
    return ofPromises(() => pLimit(CONCURRENCY));
  },
  async 'p-queue'() {
    const { default: PQueue } = await import('p-queue');
    return ofPromises(() => {
      const queue = new PQueue({ concurrency: CONCURRENCY });
      return (body) => queue.add(body);
    });
  },
};

function ofPromises(create) {
  return { create, gather: (promises) => Promise.all(promises) };
}

/** A case for each library. `finish(fill, gather)` is the run, and `fill` queues every body. */
export function casesOf(finish) {
  const caseOf = (load) => async (size) => {
    const { create, gather } = await load();
    function fill() {
      const add = create();
      const handles = new Array(size);
      for (let i = 0; i < size; i++) handles[i] = add(async () => i);
      return handles;
    }
    return {
      run: () => finish(fill, gather),
      check: (results) => assert.ok(results.length === size && results.every((n, i) => n === i)),
    };
  };
  return Object.fromEntries(Object.entries(queues).map(([name, load]) => [name, caseOf(load)]));
}

export default {
  title: `Tasks at concurrency ${CONCURRENCY}, each with its own handle`,
  size: 100_000,
  target: { must: 0.7, aim: 0.33 },
  cases: casesOf((fill, gather) => gather(fill())),
};
