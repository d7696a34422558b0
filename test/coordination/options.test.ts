import { AsyncEvent, LimitedScheduler, Mutex, Semaphore, singleFlight, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { aborted, thrownBy } from '../support/turns.js';

let warnings: string[];

beforeEach(() => {
  warnings = [];
  vi.spyOn(console, 'warn').mockImplementation((text) => warnings.push(text));
});

afterEach(() => void vi.restoreAllMocks());

describe.each([
  ['Mutex.run', (body, options) => new Mutex().run(body, options)],
  ['Semaphore.run', (body, options) => new Semaphore(2).run(body, options)],
  ['singleFlight', (body, options) => singleFlight(body, options)()],
])('%s', (call, run) => {
  it('gives its task the name, the state and the scheduler', async () => {
    const scheduler = new LimitedScheduler();
    const seen = await run(
      (context) => [context.task.name, context.task.state, context.scheduler],
      {
        name: 'n',
        state: 1,
        scheduler,
      },
    );
    expect(seen).toEqual(['n', 1, scheduler]);
  });

  it('limits the body by timeoutMs and by signal', () =>
    withVirtualTime(async () => {
      const body = ({ signal }) => aborted(signal);
      expect((await thrownBy(run(body, { timeoutMs: 5 }))).name).toBe('TaskTimeoutError');
      expect((await thrownBy(run(body, { signal: AbortSignal.abort('why') }))).cause).toBe('why');
    }));

  it('passes key and weight to a scheduler, without a warning', () =>
    withVirtualTime(async (clock) => {
      const byKey = new LimitedScheduler({ concurrencyPerKey: 1 });
      await Task.whenAll([1, 2].map(() => run(() => Task.delay(10), { scheduler: byKey, key: 1 })));
      expect(clock.now()).toBe(20);
      const byRate = new LimitedScheduler({ rate: { limit: 2, intervalMs: 100 } });
      await Task.whenAll([1, 2].map(() => run(() => 1, { scheduler: byRate, weight: 2 })));
      expect([clock.now(), warnings]).toEqual([120, []]);
    }));

  it('warns once of each option that only a scheduler would read', async () => {
    for (let times = 0; times < 2; times++) await run(() => 1, { key: 'a', weight: 2 });
    expect(warnings.toSorted()).toEqual([
      expect.stringContaining(`${call}: the option key has no effect`),
      expect.stringContaining(`${call}: the option weight has no effect`),
    ]);
  });
});

it('a lock reads priority, and so does not warn of it', async () => {
  await new Mutex().run(() => 1, { priority: 1 });
  expect(warnings).toEqual([]);
});

it("an AsyncEvent gives its name to each emit's task", async () => {
  const emit = new AsyncEvent({ name: 'saved' }).emit();
  await emit;
  expect(emit.name).toBe('saved');
});
