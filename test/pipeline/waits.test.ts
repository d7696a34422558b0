import { NEVER } from 'rxjs';
import { Channel, Pipeline, Task } from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { explore } from 'taskloom/testing';
import { expect, it, onTestFinished } from 'vitest';
import { aborted, idle, thrownBy } from '../support/turns.js';
import { counter, failingOn, same, upTo } from './support.js';

const hourly = { limit: 1, intervalMs: 3_600_000 };

it.each<[string, () => Task<unknown>]>([
  ['the next item from its source', () => Pipeline.from(new Channel(1)).toArray()],
  ['the next value of an Observable', () => Pipeline.from(NEVER).toArray()],
  [
    '2 items in stage "save"',
    () =>
      Pipeline.from(counter()).forEach((_, { signal }) => aborted(signal), {
        name: 'save',
        concurrency: 2,
      }),
  ],
  [
    'the rate of 1 per 3600000 ms in stage "forEach"',
    () => Pipeline.from(counter()).forEach(same, { rate: hourly }),
  ],
  [
    'a back-off in stage "forEach"',
    () =>
      Pipeline.from([0]).forEach(failingOn(0), {
        retry: { attempts: 2, backoff: { initialMs: 1e6 } },
      }),
  ],
  [
    'the pause that an error asked for',
    () =>
      Pipeline.from(counter()).forEach(failingOn(0), {
        rate: hourly,
        retry: { attempts: 2, retryAfterMs: () => 1e6 },
      }),
  ],
  [
    'a batch to fill, which has 1 of 5 items',
    () =>
      Pipeline.merge(Pipeline.from([1]), Pipeline.from(NEVER))
        .batch({ size: 5 })
        .toArray(),
  ],
])('tells the inspector that it waits for %s', async (text, start) => {
  const inspector = startInspector();
  onTestFinished(() => inspector.stop());
  const task = start();
  await idle();
  expect(inspector.explain(task)).toContain(text);
  task.cancel();
  await thrownBy(task);
});

it('names an onError function that has not ended', async () => {
  const inspector = startInspector();
  onTestFinished(() => inspector.stop());
  const handled = new AbortController();
  const task = Pipeline.from([0]).forEach(failingOn(0), { onError: () => aborted(handled.signal) });
  await idle();
  expect(inspector.explain(task)).toContain('its onError function in stage "forEach"');
  handled.abort();
  await task;
});

it('names a branch that nothing consumes', async () => {
  const inspector = startInspector();
  onTestFinished(() => inspector.stop());
  const [first, second] = Pipeline.from(upTo(50)).broadcast(2);
  const task = first.toArray();
  await idle();
  expect(inspector.explain(task)).toContain('room in branch 2 of 2, which nothing consumes');
  await Task.whenAll([task, second.toArray()]);
});

it('keeps its order and ends cleanly, whichever ready task goes first', () =>
  explore(
    async () => {
      const source = counter();
      const branches = Pipeline.from(source)
        .map((n) => Task.yield().then(() => n), { concurrency: 3, key: (n) => n % 2 })
        .flatMap((n) => [n].values(), { concurrency: 2 })
        .broadcast(2);
      const tasks = branches.map((branch, i) =>
        branch
          .batch({ size: 2 })
          .take(2 + i)
          .toArray(),
      );
      const results = await Task.whenAll(tasks);
      expect(results.map((batches) => batches.flat())).toEqual([upTo(4), upTo(6)]);
      expect(source.closed).toBe(true);
    },
    { runs: 50, seed: 1 },
  ));
