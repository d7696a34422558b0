import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MessageChannel } from 'node:worker_threads';
import { InvalidTaskStateError, Task, TaskCanceledError, TaskTimeoutError } from 'taskloom';
import { WorkerExitError } from 'taskloom/node';
import { describe, expect, it, vi } from 'vitest';
import { started } from '../../executors/contract.js';
import { takeUnobserved } from '../../support/faults.js';
import { thrownBy } from '../../support/turns.js';
import { allEnded, eventually, folderWith, isAlive, isolations, poolOf } from './support.js';

vi.mock('../../../src/node/workers/entry.js', () => import('./built-entry.js'));

async function pidIn(file: string) {
  await eventually(() => existsSync(file));
  return Number(readFileSync(file, 'utf8'));
}

describe.each(isolations)('a %s worker', (isolation) => {
  it('sees a cancel in a busy loop, and is kept', async () => {
    const pool = poolOf({ isolation, size: 1, graceMs: Infinity });
    const worker = await pool.run('where');
    for (const way of ['throwIfCanceled', 'throwIfAborted', 'aborted']) {
      const task = pool.run('spinUntilAsked', way);
      expect(await started(task)).toBe(worker);
      task.cancel('why');
      if (way === 'aborted') expect(await task).toBe('why');
      else expect([(await thrownBy(task)).cause, task.status]).toEqual(['why', 'canceled']);
    }
    const timed = pool.run('spinUntilAsked', 'throwIfCanceled', { timeoutMs: 10 });
    expect(await thrownBy(timed)).toBeInstanceOf(TaskTimeoutError);
    expect(await pool.run('where')).toBe(worker);
  });

  it('is killed and replaced if it ignores a cancel or a time-out, and others are unharmed', async () => {
    const pool = poolOf({ isolation, size: 2, graceMs: 20 });
    const marker = pool.run('spin');
    const stuck = pool.run('spin');
    const queued = pool.run('where');
    const [, killed] = await Promise.all([started(marker), started(stuck)]);
    stuck.cancel();
    expect(stuck.status).toBe('running');
    expect(await thrownBy(stuck)).toBeInstanceOf(TaskCanceledError);
    expect(await queued).not.toBe(killed);

    const timed = pool.run('spin', undefined, { timeoutMs: 10 });
    expect(await thrownBy(timed)).toBeInstanceOf(TaskTimeoutError);
    expect([timed.errors.length, marker.status]).toEqual([1, 'running']);
  });

  it('faults only its own task when a handler calls process.exit()', async () => {
    const pool = poolOf({ isolation, size: 1 });
    const [exits, next] = [pool.run('exit', 3), pool.run('echo', 1)];
    const error = await thrownBy(exits);
    expect(error).toBeInstanceOf(WorkerExitError);
    expect(error.exitCode).toBe(3);
    expect(error.message).toMatch(/exited with code 3 while running the handler "exit"\.$/);
    expect(await next).toBe(1);
  });

  it('faults only its own task, with the real error, when one goes uncaught', async () => {
    const pool = poolOf({ isolation, size: 1 });
    const tasks = ['timer', 'rejection'].map((way) => pool.run('throwUncaught', way));
    for (const task of tasks) {
      expect(await thrownBy(task)).toMatchObject({ name: 'RangeError', code: 'E_STRAY' });
    }
  });

  it('faults only its own task when a revoked Proxy goes uncaught', async () => {
    const pool = poolOf({ isolation, size: 1 });
    await thrownBy(pool.run('throwRevokedUncaught'));
    expect(await pool.run('echo', 1)).toBe(1);
  });

  it('is ended by dispose even when stuck, with every call canceled', async () => {
    const pool = poolOf({ isolation, size: 1, graceMs: 20 });
    const tasks = [pool.run('spin'), pool.run('spin', 0, { longRunning: true }), pool.run('echo')];
    const places = await Promise.all(tasks.slice(0, 2).map(started));
    const disposal = pool.dispose();
    expect(tasks.map(({ status }) => status)).toEqual(['running', 'running', 'canceled']);
    await disposal;
    expect(tasks.map(({ status }) => status)).toEqual(['canceled', 'canceled', 'canceled']);
    if (isolation === 'process') expect(places.map((at) => parseInt(at)).some(isAlive)).toBe(false);
    expect(await thrownBy(pool.run('echo'))).toBeInstanceOf(InvalidTaskStateError);
    await pool[Symbol.asyncDispose]();
  });

  it('is ended by dispose while it is still loading', async () => {
    const folder = folderWith({ 'never.mjs': 'for (;;);' });
    const pool = poolOf({ isolation }, join(folder, 'never.mjs'));
    const task = pool.run('echo');
    await Task.yield();
    await pool.dispose();
    expect(task.status).toBe('canceled');
  });
});

describe('a process', () => {
  it('is killed inside a native call, and its process group goes with it', async () => {
    const pool = poolOf({ isolation: 'process', size: 1, graceMs: 0 });
    const file = join(folderWith(), 'pid');
    const task = pool.run('blockNatively', file);
    const pids = [parseInt(await started(task)), await pidIn(file)];
    expect(pids.map(isAlive)).toEqual([true, true]);
    task.cancel();
    expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
    await allEnded(pids);
  });

  it('takes its children along when it exits by itself', async () => {
    const task = poolOf({ isolation: 'process' }).run('startChild', { then: 'exit' });
    expect(await thrownBy(task)).toBeInstanceOf(WorkerExitError);
    await allEnded(task.progress);
  });

  it('names the signal that ended it', async () => {
    const error = await thrownBy(poolOf({ isolation: 'process' }).run('killSelf'));
    expect(error).toMatchObject({ signal: 'SIGKILL', exitCode: undefined });
  });
});

describe('a thread', () => {
  it('is abandoned and replaced if it cannot be killed inside a native call', async () => {
    const pool = poolOf({ size: 1, graceMs: 0 });
    const file = join(folderWith(), 'pid');
    const task = pool.run('blockNatively', file);
    const pid = await pidIn(file);
    try {
      task.cancel();
      expect(await thrownBy(task)).toBeInstanceOf(TaskCanceledError);
      expect(await pool.run('echo', 1)).toBe(1);
      await pool.dispose();
    } finally {
      process.kill(pid);
    }
  });

  it('reports an error that goes uncaught while it is idle, and is replaced', async () => {
    const pool = poolOf({ size: 1 });
    const { port1, port2 } = new MessageChannel();
    await pool.run('throwWhenTold', port2, { transfer: [port2] });
    port1.postMessage('now');
    const [error] = await eventually(async () => {
      const errors = await takeUnobserved();
      return errors.length > 0 && errors;
    });
    expect(error.code).toBe('E_STRAY');
    expect(await pool.run('echo', 1)).toBe(1);
  });
});
