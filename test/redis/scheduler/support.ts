import { randomUUID } from 'node:crypto';
import { Task, type TaskOptions } from 'taskloom';
import { SharedScheduler, type SharedSchedulerOptions } from 'taskloom/redis';
import { afterAll, afterEach, beforeAll, beforeEach } from 'vitest';
import { whyQueued } from '../../../src/schedulers/index.js';
import { TestRedis, until } from '../../support/redis.js';
import { aborted, gate } from '../../support/turns.js';

/** A Redis for the suite. The schedulers that one test opens share a name, and end with the test. */
export function useSharedLimit() {
  const opened: SharedScheduler[] = [];
  const limit = {
    redis: undefined as TestRedis,
    name: '',
    open(options: Partial<SharedSchedulerOptions> = {}, name = limit.name) {
      opened.push(new SharedScheduler(name, { connection: limit.redis.url, ...options }));
      return opened.at(-1);
    },
    keys: () => limit.redis.command<string[]>('KEYS', `*${limit.name}*`),
    async scriptCalls() {
      const stats = await limit.redis.command('INFO', 'commandstats');
      return [...stats.matchAll(/cmdstat_eval(?:sha)?:calls=(\d+)/g)].reduce(
        (sum, [, n]) => sum + +n,
        0,
      );
    },
  };
  beforeAll(async () => void (limit.redis = await TestRedis.start()));
  afterAll(() => limit.redis.dispose());
  beforeEach(() => void (limit.name = randomUUID()));
  afterEach(async () => {
    for (const release of releases.splice(0)) release();
    limit.redis.thaw();
    await limit.redis.resume();
    await Promise.all(opened.splice(0).map((scheduler) => scheduler[Symbol.asyncDispose]()));
  });
  return limit;
}

const releases: (() => void)[] = [];

/** A task that holds its slot until `release` is called, its signal aborts or the test ends. */
export function hold(scheduler: SharedScheduler, options?: TaskOptions) {
  const [started, released] = [gate(), gate()];
  const task = Task.run(
    ({ signal }) => (started.open(), Promise.race([released.promise, aborted(signal)])),
    { scheduler, ...options },
  );
  releases.push(released.open);
  return { task, started: started.promise, release: released.open };
}

/** A task whose result is the time at which it started. */
export function timed(scheduler: SharedScheduler, options?: TaskOptions) {
  return Task.run(() => performance.now(), { scheduler, ...options });
}

/** Waits until Redis has turned the task away for a reason that matches. */
export function turnedAway(
  scheduler: SharedScheduler,
  task: Task<unknown>,
  why = /across processes/,
) {
  return until(() => {
    if (task.status !== 'waitingToRun') throw new Error(`It is ${task.status}, and should wait.`);
    return why.test(whyQueued(scheduler, task).text);
  });
}

/** The most of `times` that lie in one span of `intervalMs`. */
export function busiestSpan(times: number[], intervalMs: number) {
  const sorted = times.toSorted((a, b) => a - b);
  let [most, first] = [0, 0];
  sorted.forEach((at, index) => {
    while (at - sorted[first] >= intervalMs) first++;
    most = Math.max(most, index - first + 1);
  });
  return most;
}

/** The most of the `[start, end]` spans that overlap. */
export function mostAtOnce(spans: number[][]) {
  const changes = spans.flatMap(([start, end]) => [
    [start, 1],
    [end, -1],
  ]);
  let now = 0;
  return changes
    .sort((a, b) => a[0] - b[0] || a[1] - b[1])
    .reduce((most, [, change]) => Math.max(most, (now += change)), 0);
}
