// What every executor does, with the handlers of ./handlers.ts.
import { firstValueFrom, lastValueFrom, toArray } from 'rxjs';
import { Task, TaskCanceledError, TaskTimeoutError, type Executor } from 'taskloom';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { continuesInline } from '../support/continuations.js';
import { thrownBy } from '../support/turns.js';
import type * as handlers from './handlers.js';

export type Handlers = typeof handlers;

export const handlersUrl = new URL(/* @vite-ignore */ './handlers.ts', import.meta.url);

export interface OpenExecutor {
  executor: Executor<Handlers>;
  close?: () => unknown;
  /** Matches the file of the handlers in a stack, if they were bundled. */
  handlersFile?: string;
}

/** Resolves once the handler has reported for the first time. */
export const started = (task: Task<unknown>) => firstValueFrom(task.progress$);

/** `open` is called once, and the executor serves all the tests. */
export function describeExecutor(title: string, open: () => OpenExecutor | Promise<OpenExecutor>) {
  describe(`${title} keeps the executor contract`, () => {
    let executor: OpenExecutor['executor'];
    let close: OpenExecutor['close'];
    let handlersFile: string;
    beforeAll(
      async () => void ({ executor, close, handlersFile = 'handlers\\.ts' } = await open()),
    );
    afterAll(async () => void (await close?.()));

    const stillWorks = async () => expect(await executor.run('add', { a: 1, b: 2 })).toBe(3);

    it('gives a task, named after the handler unless told otherwise', async () => {
      const plain = executor.run('add', { a: 1, b: 2 });
      const named = executor.run('echo', 4, { name: 'mine', state: 'kept' });
      expect(plain).toBeInstanceOf(Task);
      expect([plain.name, named.name, named.state]).toEqual(['add', 'mine', 'kept']);
      expect(await Task.whenAll([plain, named])).toEqual([3, 4]);
    });

    it('queues its continuations under runContinuationsAsynchronously', async () => {
      const echo = (options) => continuesInline(executor.run('echo', 1, options));
      expect(await echo({})).toBe(true);
      expect(await echo({ runContinuationsAsynchronously: true })).toBe(false);
    });

    it('goes through the statuses of a local task', async () => {
      const statuses = await lastValueFrom(executor.run('echo', 1).status$.pipe(toArray()));
      expect(statuses.filter((status) => status !== 'waitingForActivation')).toEqual([
        'waitingToRun',
        'running',
        'ranToCompletion',
      ]);
    });

    it('matches each of many results to its call', async () => {
      const inputs = Array.from({ length: 300 }, (_, index) => index);
      expect(await Task.whenAll(inputs.map((n) => executor.run('echo', n)))).toEqual(inputs);
    });

    it('delivers progress in order, all before the task settles', async () => {
      const task = executor.run('count', 200);
      const reports = await lastValueFrom(task.progress$.pipe(toArray()));
      expect(reports).toEqual(Array.from({ length: 200 }, (_, index) => ({ done: index + 1 })));
      expect(task.result).toBe(200);
    });

    it('gives a handler a context whose members survive a spread', async () => {
      expect(await executor.run('contextKeys')).toEqual([
        'signal',
        'report',
        'throwIfCanceled',
        'transfer',
      ]);
    });

    it('keeps undefined, Date, Map, Set, BigInt and bytes', async () => {
      const values = [
        undefined,
        null,
        NaN,
        2n ** 70n,
        'é\ud800',
        { missing: undefined, at: new Date(5), map: new Map([[1n, new Set(['a'])]]) },
        globalThis.Buffer?.from('bytes') ?? new Uint8Array([1, 2]),
        new Float32Array([1, 2, 3]).subarray(1),
      ];
      for (const value of values) expect(await executor.run('echo', value)).toStrictEqual(value);
    });

    it('takes the input as it was at the call', async () => {
      const input = { list: [1], bytes: new Uint8Array([1]) };
      const task = executor.run('echo', input);
      input.list[0] = input.bytes[0] = 2;
      expect(await task).toEqual({ list: [1], bytes: new Uint8Array([1]) });
    });

    it('moves the bytes that a handler marks with transfer, once it sends them', async () => {
      const task = executor.run('giveBytes');
      expect(await task).toEqual({
        deep: new Map([['a', [new Uint8Array([2, 2])]]]),
        part: new Uint8Array([3]),
        copied: new Uint8Array([4, 4]),
        lengths: [0, 2],
      });
      expect(task.progress).toEqual(new Uint8Array([1, 1]));
      expect(await executor.run('giveBytesAndLook')).toEqual([0, 0, 2, 2]);
    });

    it('faults only the call that throws a revoked Proxy', async () => {
      const task = executor.run('throwRevoked');
      await task.then(undefined, () => undefined);
      expect(task.status).toBe('faulted');
      await stillWorks();
    });

    it("keeps an error's name, message, own fields, cause chain and stack", async () => {
      const task = executor.run('failRichly');
      const error = await thrownBy(task);
      expect(task.status).toBe('faulted');
      expect(error).toBeInstanceOf(RangeError);
      expect(error).toMatchObject({
        name: 'QuotaError',
        message: 'over quota',
        code: 'E_QUOTA',
        retryAt: new Date(1000),
      });
      expect(error.cause).toBeInstanceOf(TypeError);
      expect(error.cause.cause).toBe('root');
      expect(error.stack).toMatch(new RegExp(`failRichly.*${handlersFile}`));
    });

    it.each([['text'], [undefined], [{ code: 7 }]])('faults with a thrown %o', async (thrown) => {
      const task = executor.run('throwInput', thrown);
      expect(await thrownBy(task)).toEqual(thrown);
      expect(task.status).toBe('faulted');
    });

    it.each(['missing', 'constructor', '__proto__', 'toString', 'notAFunction'])(
      'faults only the call to %s, which is no handler',
      async (name) => {
        const error = await thrownBy(executor.run(name as 'echo', 1));
        expect(error.message).toContain(`no handler named "${name}"`);
        await stillWorks();
      },
    );

    it.each([
      ['echo', { user: { save() {} } }, 'input.user.save'],
      ['echo', [new (class Account {})()], 'input[0]'],
      ['returnFunction', undefined, 'output.nested[0]'],
      ['reportFunction', undefined, 'progress.f'],
    ] as const)('faults only a call to %s whose value cannot cross', async (name, input, path) => {
      const task = executor.run(name, input);
      expect((await thrownBy(task)).message).toContain(`${path} cannot be copied`);
      expect(task.status).toBe('faulted');
      await stillWorks();
    });

    it.each(['output', 'progress'])('settles a call however deep its %s is', async (as) => {
      for (let depth = 1000; depth < 40_000; depth *= 1.5) {
        const task = executor.run('nest', { depth, as });
        await task.catch((error) => expect(error.message).toMatch(/cannot be copied|malformed/));
      }
      await stillWorks();
    });

    it('keeps an error and its first causes, however many follow', async () => {
      for (const depth of [1000, 3000]) {
        const error = await thrownBy(executor.run('nest', { depth, as: 'error' }));
        expect([error.message, error.cause.cause.message]).toEqual(['outer', 'outer']);
      }
    });

    it('throws at the call for a bad name or option', () => {
      expect(() => executor.run(5 as never)).toThrow(/name must be a string, but got 5/);
      expect(() => executor.run('echo', 1, { timeout: 5 } as never)).toThrow(/Use timeoutMs/);
      expect(() => executor.run('echo', 1, { timeoutMs: -1 })).toThrow(RangeError);
      expect(() => executor.run('echo', 1, AbortSignal.abort() as never)).toThrow(TypeError);
    });

    it('never runs a call whose signal has already aborted', async () => {
      const task = executor.run('count', 1, { signal: AbortSignal.abort('early') });
      expect((await thrownBy(task)).cause).toBe('early');
      expect([task.status, task.progress]).toEqual(['canceled', undefined]);
    });

    it.each(['throwIfCanceled', 'reason', 'wrapped'] as const)(
      'is canceled, once the handler has stopped, if that ends by %s',
      async (ending) => {
        const task = executor.run('untilCanceled', ending);
        await started(task);
        const reason = new Error('enough');
        task.cancel(reason);
        const error = await thrownBy(task);
        expect(error).toBeInstanceOf(TaskCanceledError);
        expect(error.cause).toBe(reason);
        expect([task.status, task.progress]).toEqual(['canceled', 'stopping']);
      },
    );

    it("is canceled through the signal option, by the host's own AbortError", async () => {
      const controller = new AbortController();
      const task = executor.run('sleepFor', 600_000, { signal: controller.signal });
      await started(task);
      controller.abort();
      expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
      await stillWorks();
    });

    it('lets a canceled handler return a partial result, and shows it the reason', async () => {
      const task = executor.run('untilCanceled', 'describe');
      await started(task);
      task.cancel(new RangeError('enough'));
      expect(await task).toBe('RangeError: enough');
    });

    it('faults if a canceled handler throws something else', async () => {
      const task = executor.run('untilCanceled', 'fail');
      await started(task);
      task.cancel();
      expect((await thrownBy(task)).message).toBe('clean-up failed');
      expect(task.status).toBe('faulted');
    });

    it("is canceled by a client's own abort error, and by an aggregate of nothing but cancels", async () => {
      for (const ending of ['clientError', 'allCancels'] as const) {
        const task = executor.run('untilCanceled', ending);
        await started(task);
        task.cancel(new Error('enough'));
        expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
      }
    });

    it('faults with only the real errors of an aggregate that also holds the cancel', async () => {
      const task = executor.run('untilCanceled', 'someCancels');
      await started(task);
      task.cancel(new Error('enough'));
      await thrownBy(task);
      expect(task.errors.map(({ message }) => message)).toEqual(['clean-up failed']);
    });

    it('faults on an AbortError that nobody asked for', async () => {
      const task = executor.run('abortUnasked');
      expect((await thrownBy(task)).name).toBe('AbortError');
      expect(task.status).toBe('faulted');
    });

    it.each(['throwIfCanceled', 'reason', 'return'] as const)(
      'faults with one TaskTimeoutError when a handler that timed out ends by %s',
      async (ending) => {
        const task = executor.run('untilCanceled', ending, { timeoutMs: 30 });
        expect(await thrownBy(task)).toBeInstanceOf(TaskTimeoutError);
        expect([task.status, task.errors.length, task.progress]).toEqual([
          'faulted',
          1,
          'stopping',
        ]);
      },
    );

    it('gathers its faults in whenAll, and continues, like any task', async () => {
      const all = Task.whenAll([
        executor.run('throwInput', 'a'),
        executor.run('echo', 1),
        executor.run('throwInput', 'b'),
      ]);
      expect((await thrownBy(all)).errors).toEqual(['a', 'b']);
      expect(await executor.run('echo', 2).continueWith(({ result }) => [result])).toEqual([2]);
    });
  });
}
