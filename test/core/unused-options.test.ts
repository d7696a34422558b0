import { asyncScheduler } from 'rxjs';
import { LimitedScheduler, Task, TaskCompletionSource } from 'taskloom';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';

let warnings: string[];
beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((message) => warnings.push(message));
});
afterEach(() => vi.restoreAllMocks());

const body = () => 1;
const done = Task.fromResult(1);

it.each([
  ['Task.run', 'key', () => Task.run(body, { key: 'a' })],
  ['Task.run', 'priority', () => Task.run(body, { priority: 1, scheduler: asyncScheduler })],
  ['Task.scope', 'weight', () => Task.scope(body, { weight: 2 })],
  ['Task.start', 'priority', () => Task.create(body, { priority: 1 }).start()],
  ['spawn', 'key', () => Task.run(({ spawn }) => spawn(body, { key: 'a' }))],
  ['Task.firstSuccess', 'weight', () => Task.firstSuccess([body], { weight: 2 })],
  ['A continuation', 'key', () => done.continueWith(body, { key: 'a' })],
])('%s warns once that its scheduler does not read %s', async (call, key, start) => {
  await start();
  await start();
  expect(warnings).toEqual([
    expect.stringMatching(`${call}: the option ${key} .* LimitedScheduler`),
  ]);
});

it.each([
  ['Task.whenAll', 'scheduler', () => Task.whenAll([done], { scheduler: new LimitedScheduler() })],
  ['Task.whenAny', 'preferFairness', () => Task.whenAny([done], { preferFairness: true })],
  ['Task.from', 'priority', () => Task.from(done, { priority: 1 })],
  ['Task.delay', 'key', () => Task.delay(0, { key: 'a' })],
  [
    'Task.fromCallback',
    'childFaults',
    () => Task.fromCallback((end) => end(), { childFaults: 'report' }),
  ],
  ['new TaskCompletionSource', 'weight', () => new TaskCompletionSource({ weight: 2 })],
])('%s warns once that it has no body for %s', async (call, key, start) => {
  await start();
  await start();
  expect(warnings).toEqual([expect.stringMatching(`${call}: the option ${key} .* Task.run`)]);
});

it('says nothing of options that are read, or that ask for the default', async () => {
  const scheduler = new LimitedScheduler({ concurrency: 1, concurrencyPerKey: 1 });
  await Task.firstSuccess([body], { scheduler, key: 'a', priority: 1 });
  await Task.create(body, { key: 'a' }).runSynchronously(scheduler);
  await Task.run(body, { longRunning: false, weight: undefined });
  await Task.delay(0, { scheduler: asyncScheduler, name: 'pause' });
  expect(warnings).toEqual([]);
});

it('sends longRunning to a worker pool, as no scheduler here reads it', async () => {
  await Task.run(body, { longRunning: true });
  await Task.run(body, { longRunning: true });
  expect(warnings).toEqual([expect.stringMatching(/Task.run: .* longRunning .* WorkerPool/)]);
});
