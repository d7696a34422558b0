import { asyncScheduler } from 'rxjs';
import { LimitedScheduler, Mutex, Pipeline, Task, TaskRunner, withRetry } from 'taskloom';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';

let warnings: string[];
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message));
});
afterEach(() => vi.restoreAllMocks());

const body = () => 1;
const rate = { limit: 100, intervalMs: 1 };

// These two come first, as each warning is given only once.
it.each([
  [{ concurrencyPerKey: 1 }, { key: 'a' }],
  [{ fairByKey: true }, { key: 'a' }],
  [{ ratePerKey: rate }, { key: 'a', weight: 2 }],
  [{ rate }, { weight: 2, priority: 1, longRunning: false }],
])('a scheduler with %j says nothing of %j', async (limits, options) => {
  await withRetry(body, { ...options, attempts: 1, scheduler: new LimitedScheduler(limits) });
  expect(warnings).toEqual([]);
});

it.each([
  ['no limit that reads them', new LimitedScheduler({ concurrency: 2 })],
  ['no options at all', asyncScheduler],
])(
  "the library's own keys and weights draw no warning from a scheduler with %s",
  async (_, scheduler) => {
    using runner = new TaskRunner(body, {
      policy: 'merge',
      key: String,
      retry: { attempts: 2 },
      scheduler,
    });
    await runner.run(1);
    function* pages() {
      yield* [1, 2, 3, 4, 5, 6];
    }
    await Pipeline.from([1])
      .flatMap(pages, { key: String, scheduler })
      .forEach(() => Task.delay(5));
    expect(warnings).toEqual([]);
  },
);

it.each([
  ['key', 'a', 'concurrencyPerKey'],
  ['weight', 2, 'a rate'],
  ['longRunning', true, 'WorkerPool'],
])('a scheduler with no use for %s warns once, and names the fix', async (key, value, fix) => {
  const options = { [key]: value, scheduler: new LimitedScheduler({ concurrency: 1 }) };
  await Task.whenAll([Task.run(body, options), Task.run(body, options)]);
  expect(warnings).toEqual([expect.stringMatching(`LimitedScheduler: the option ${key} .*${fix}`)]);
});

it.each([
  ['withRetry', 'priority', () => withRetry(body, { attempts: 1, priority: 1 })],
  ['withRetry', 'key', () => withRetry(body, { attempts: 1, key: 'a', scheduler: asyncScheduler })],
  ['Mutex.run', 'key', () => new Mutex().run(body, { key: 'a', scheduler: asyncScheduler })],
])('%s warns once that no scheduler reads %s', async (call, key, start) => {
  await Task.whenAll([start(), start()]);
  expect(warnings).toEqual([
    expect.stringMatching(`${call}: the option ${key} .* LimitedScheduler`),
  ]);
});
