import { LocalExecutor, Task, TaskScheduler } from 'taskloom';
import { describe, expect, it, vi } from 'vitest';
import { installTraceBridge, traceCarrierOf, withinTrace } from '../../src/executors/index.js';
import { thrownBy } from '../support/turns.js';
import { describeExecutor } from './contract.js';
import * as handlers from './handlers.js';

describeExecutor('LocalExecutor', () => ({ executor: new LocalExecutor(handlers) }));

describe('LocalExecutor', () => {
  it('faults with the very error that was thrown', async () => {
    const error = new Error('mine');
    const executor = new LocalExecutor({ fail: () => Promise.reject(error) });
    expect(await thrownBy(executor.run('fail'))).toBe(error);
  });

  it('lists the handlers that there are, and refuses even an own constructor', async () => {
    const executor = new LocalExecutor({ one: () => 1, constructor: () => 2 });
    expect((await thrownBy(executor.run('constructor'))).message).toBe(
      'There is no handler named "constructor". The handlers are "one".',
    );
    expect((await thrownBy(new LocalExecutor({}).run('a'))).message).toMatch(/no functions/);
  });

  it('finds the functions of a default export, and calls them on it', async () => {
    const executor = new LocalExecutor({
      default: {
        base: 1,
        add(n) {
          return this.base + n;
        },
      },
    });
    expect(await executor.run('add', 2)).toBe(3);
  });

  it.each([undefined, './handlers.js', Promise.resolve({})])('refuses %o for handlers', (value) => {
    expect(() => new LocalExecutor(value)).toThrow(/handlers must be an object of functions/);
  });

  it('warns once of each option that only a pool can act on', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    const executor = new LocalExecutor(handlers);
    for (const n of [1, 2]) await executor.run('echo', n, { priority: 1, longRunning: true });
    expect(warn.mock.calls.flat()).toEqual([
      expect.stringMatching(/LocalExecutor.run: the option priority has no effect.*WorkerPool/),
      expect.stringMatching(/LocalExecutor.run: the option longRunning has no effect.*WorkerPool/),
    ]);
    warn.mockRestore();
  });

  it('says how to limit calls when given a scheduler', () => {
    const options = { scheduler: TaskScheduler.default };
    expect(() => new LocalExecutor(handlers).run('echo', 1, options)).toThrow(/from a task on/);
  });
});

describe('a trace bridge', () => {
  it('is used from when it is installed until it is removed, the latest first', () => {
    const task = Task.fromResult(1);
    const bridge = (name) => ({ inject: () => name, within: (carrier, run) => [carrier, run()] });
    const removeFirst = installTraceBridge(bridge('first'));
    const removeSecond = installTraceBridge(bridge('second'));
    expect(traceCarrierOf(task)).toBe('second');
    removeSecond();
    expect(withinTrace(traceCarrierOf(task), () => 1)).toEqual(['first', 1]);
    expect(withinTrace(undefined, () => 1)).toBe(1);
    removeFirst();
    expect([traceCarrierOf(task), withinTrace('carrier', () => 1)]).toEqual([undefined, 1]);
  });
});
