// These tests run in the page. ../web-worker-pool.test.ts starts them.
import { firstValueFrom } from 'rxjs';
import {
  InvalidTaskStateError,
  Task,
  TaskCanceledError,
  TaskTimeoutError,
  unobservedFaults$,
} from 'taskloom';
import { expose, WebWorkerPool } from 'taskloom/browser';
import { afterAll, describe, expect, it } from 'vitest';
import { describeExecutor, started } from '../../executors/contract.js';
import { runSuites } from '../../support/portable-vitest.js';
import { thrownBy } from '../../support/turns.js';
import workerUrl from './worker.ts?worker&url';

const createWorker = () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
const named = (name: string) => () => new Worker(workerUrl, { type: 'module', name });

const uncaught: unknown[] = [];
addEventListener('error', ({ message }) => uncaught.push(message));
addEventListener('unhandledrejection', ({ reason }) => uncaught.push(reason));

const pools: WebWorkerPool[] = [];

function poolOf(options, create = createWorker) {
  pools.push(new WebWorkerPool(create, { size: 1, ...options }));
  return pools.at(-1);
}

const disposeAll = () => Task.whenAll(pools.splice(0).map((pool) => pool.dispose()));

describeExecutor('a WebWorkerPool', () => ({
  executor: poolOf({ size: 2, graceMs: 30_000 }),
  close: disposeAll,
  handlersFile: 'worker',
}));

describe('a WebWorkerPool', () => {
  afterAll(disposeAll);

  it('starts workers as calls need them, and no more than its size', async () => {
    let made = 0;
    const pool = poolOf({ size: 2 }, () => (made++, createWorker()));
    expect([made, pool.size]).toEqual([0, 2]);
    await pool.run('echo');
    expect(made).toBe(1);
    await Task.whenAll(Array.from({ length: 50 }, () => pool.run('echo')));
    expect(made).toBe(2);
    expect(new WebWorkerPool(createWorker).size).toBe(navigator.hardwareConcurrency);
  });

  it('starts queued calls by priority, and never one that was canceled', async () => {
    const pool = poolOf({});
    const hold = pool.run('untilCanceled', 'return');
    await started(hold);
    const [canceled, ...tasks] = [9, 0, 2, 1].map((priority) =>
      pool.run('nextNumber', 0, { priority }),
    );
    canceled.cancel();
    expect(canceled.status).toBe('canceled');
    hold.cancel();
    expect(await Task.whenAll(tasks)).toEqual([3, 1, 2]);
  });

  it('gives a longRunning call a worker of its own', async () => {
    const pool = poolOf({});
    expect(await pool.run('where', 0, { longRunning: true })).not.toBe(await pool.run('where'));
  });

  it('kills and replaces a worker that ignores a cancel or a time-out', async () => {
    const pool = poolOf({ graceMs: 20 });
    const [stuck, queued] = [pool.run('spin'), pool.run('where')];
    const killed = await started(stuck);
    stuck.cancel();
    expect(stuck.status).toBe('running');
    expect(await thrownBy(stuck)).toBeInstanceOf(TaskCanceledError);
    expect(await queued).not.toBe(killed);
    expect(await thrownBy(pool.run('spin', 0, { timeoutMs: 10 }))).toBeInstanceOf(TaskTimeoutError);
  });

  it('carries any value and any name, whether as text or as a clone', async () => {
    const pool = poolOf({});
    const values = ['', 'a\nb', 'a\n'.repeat(200), -0, 0, false, Infinity, [], { 'a\n': '\ud800' }];
    expect(await Task.whenAll(values.map((value) => pool.run('echo', value)))).toEqual(values);
    expect(Object.is(await pool.run('echo', -0), -0)).toBe(true);
    expect(await pool.run('two\nlines', 1)).toBe(1);
  });

  it('moves what the call lists in transfer', async () => {
    const bytes = new Uint8Array([1, 2]);
    const task = poolOf({}).run('echo', bytes, { transfer: [bytes.buffer] });
    expect([bytes.length, await task]).toEqual([0, new Uint8Array([1, 2])]);
  });

  it('faults only its own call when an error goes uncaught, or the worker closes itself', async () => {
    const pool = poolOf({});
    for (const way of ['timer', 'rejection']) {
      expect(await thrownBy(pool.run('throwUncaught', way))).toMatchObject({
        name: 'RangeError',
        code: 'E_STRAY',
      });
    }
    expect((await thrownBy(pool.run('closeSelf'))).message).toMatch(/called close\(\)/);
    expect(await pool.run('echo', 1)).toBe(1);
  });

  it('tells the page of a fault that nothing in the worker observed', async () => {
    const heard = firstValueFrom(unobservedFaults$);
    await poolOf({}).run('forgetFault');
    const { task, error } = await heard;
    expect([task.name, error.message]).toEqual(['audit', 'lost']);
  });

  it("ignores the worker's own messages", async () => {
    expect(await poolOf({}).run('chatter')).toBeUndefined();
  });

  it('waits for a file that calls expose late, and takes a worker that was made early', async () => {
    expect(await poolOf({}, named('late')).run('echo', 1)).toBe(1);
    const early = createWorker();
    await new Promise((resolve) => early.addEventListener('message', resolve));
    expect(await poolOf({}, () => early).run('echo', 2)).toBe(2);
  });

  it.each([
    [named('throws'), /failed to load: .*no settings/],
    [named('late, and throws'), /failed to load: .*no settings/],
    [() => new Worker('/missing.js', { type: 'module' }), /failed to load: .*Check the URL/],
    [() => undefined, /createWorker returns must be a new Worker each time/],
    [() => new Worker('http://['), /SyntaxError/],
  ])('faults every call with the cause when a worker cannot start', async (create, cause) => {
    const pool = poolOf({}, create);
    const errors = await Promise.all([pool.run('echo'), pool.run('echo')].map(thrownBy));
    for (const error of errors) expect(String(error)).toMatch(cause);
  });

  it('cancels every call on dispose, and faults later ones', async () => {
    const pool = poolOf({ graceMs: 20 });
    const tasks = [pool.run('spin'), pool.run('echo')];
    await started(tasks[0]);
    await pool[Symbol.asyncDispose]();
    expect(tasks.map(({ status }) => status)).toEqual(['canceled', 'canceled']);
    expect(await thrownBy(pool.run('echo'))).toBeInstanceOf(InvalidTaskStateError);
  });

  it('refuses bad arguments, and expose on a page or for a second time', async () => {
    expect(() => new WebWorkerPool('./worker.js')).toThrow(/createWorker must be a function/);
    expect(() => new WebWorkerPool(createWorker, { grace: 1 })).toThrow(/Use graceMs/);
    expect(() => expose(undefined)).toThrow(/handlers must be an object/);
    expect(() => expose({})).toThrow(/this is not a Web Worker/);
    expect((await thrownBy(poolOf({}).run('exposeAgain'))).message).toMatch(/called already/);
  });

  it('has let no error reach the page as uncaught', () => expect(uncaught).toEqual([]));

  if (!crossOriginIsolated) return;

  it('shows a cancel and its reason to a busy loop, and keeps the worker', async () => {
    const pool = poolOf({ graceMs: Infinity });
    const worker = await pool.run('where');
    const outcomes = [];
    for (const [way, reason] of [
      ['throwIfCanceled', 'why'],
      ['aborted', 'why'],
      ['aborted', 'x'.repeat(20_000)],
    ]) {
      const task = pool.run('spinUntilAsked', way);
      expect(await started(task)).toBe(worker);
      task.cancel(reason);
      outcomes.push(await task.catch(() => task.status));
    }
    expect(outcomes).toMatchObject(['canceled', 'why', { name: 'AbortError' }]);
  });

  it("names the header that a worker's file may be missing", async () => {
    const pool = poolOf({}, () => new Worker('/missing.js', { type: 'module' }));
    expect((await thrownBy(pool.run('echo'))).message).toMatch(/Cross-Origin-Embedder-Policy/);
  });

  it('shares a SharedArrayBuffer, and takes any amount of progress', async () => {
    const pool = poolOf({});
    const flag = new Int32Array(new SharedArrayBuffer(4));
    await pool.run('raise', flag);
    expect([flag[0], await pool.run('count', 2500)]).toEqual([1, 2500]);
  });
});

Object.assign(globalThis, { runSuites });
