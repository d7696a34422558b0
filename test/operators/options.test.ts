import * as rx from 'rxjs';
import {
  concatTask,
  exhaustTask,
  latestTask,
  LimitedScheduler,
  mergeTask,
  observeTask,
  switchTask,
  Task,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { thrownBy } from '../support/turns.js';

const all = (stream) => rx.lastValueFrom(stream.pipe(rx.toArray()));

/** When each value's body began. A body takes 10 ms. */
const startsOf = (values, optionsOf, operator = mergeTask) =>
  withVirtualTime(async (clock) => {
    const body = async (value) => {
      const start = `${value}@${clock.now()}`;
      await Task.delay(10);
      return start;
    };
    return (await all(rx.from(values).pipe(operator(body, optionsOf())))).join(' ');
  });

it("gives the scheduler each value's key", async () => {
  const options = () => ({
    scheduler: new LimitedScheduler({ concurrencyPerKey: 1 }),
    key: (value) => value[0],
  });
  expect(await startsOf(['a1', 'a2', 'b1'], options)).toBe('a1@0 b1@0 a2@10');
});

it("gives the scheduler each value's weight", async () => {
  const options = () => ({
    scheduler: new LimitedScheduler({ rate: { limit: 3, intervalMs: 100 } }),
    weight: (value) => value,
  });
  expect(await startsOf([3, 1, 2, 1], options)).toBe('3@0 1@100 2@100 1@200');
});

it.each([
  ['in a scheduler', () => ({ scheduler: new LimitedScheduler({ concurrency: 1 }) })],
  ["in mergeTask's own buffer", () => ({ concurrency: 1 })],
])('orders values by priority %s', async (_, limit) => {
  const options = () => ({ ...limit(), priority: (value) => Math.floor(value) });
  expect(await startsOf([9, 1, 2.5, 3, 2], options)).toBe('9@0 3@10 2.5@20 2@30 1@40');
});

it('latestTask runs the first value and the last, one after the other', async () => {
  expect(await startsOf([1, 2, 3, 4], () => undefined, latestTask)).toBe('1@0 4@10');
});

it('observeTask warns of an option that only a scheduler reads', () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  observeTask(() => 1, { priority: 1, scheduler: new LimitedScheduler({ concurrency: 1 }) });
  expect(warn).not.toHaveBeenCalled();
  observeTask(() => 1, { priority: 1 });
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('observeTask: the option priority'));
});

describe.each([mergeTask, concatTask, switchTask, exhaustTask, latestTask])('%o', (operator) => {
  const scheduler = new LimitedScheduler({ concurrency: 1 });
  const run = (options) => all(rx.of(2).pipe(operator((_, { task }) => task.options, options)));

  it('gives every option to the task, as it is or worked out from the value', async () => {
    const fixed = {
      scheduler,
      name: 'n',
      state: 1,
      timeoutMs: 9999,
      key: 'k',
      priority: 1,
      weight: 3,
    };
    expect(await run(fixed)).toEqual([fixed]);
    const computed = { scheduler, key: String, priority: (n) => -n, weight: () => undefined };
    expect(await run(computed)).toEqual([{ scheduler, key: '2', priority: -2 }]);
  });

  it('errors the stream for a function that throws, or that gives a bad answer', async () => {
    const error = new Error('key');
    const key = () => {
      throw error;
    };
    expect(await thrownBy(run({ scheduler, key }))).toBe(error);
    expect((await thrownBy(run({ scheduler, weight: () => 0 }))).message).toBe(
      `${operator.name}: weight(value) must be a finite number above 0, but got 0.`,
    );
    expect(() => run({ priority: 'high' })).toThrow('or a function that gives one for each value');
  });

  it.each(['key', 'priority', 'weight'])('warns once of a %s that nothing reads', async (name) => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    await run({ [name]: (n) => n, scheduler: rx.asapScheduler });
    expect(warn).toHaveBeenCalledOnce();
    await run({ [name]: 1 });
    expect(warn.mock.calls).toEqual([
      [expect.stringContaining(`${operator.name}: the option ${name} has no effect`)],
    ]);
  });
});
