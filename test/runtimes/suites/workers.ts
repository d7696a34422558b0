import { firstValueFrom } from 'rxjs';
import { Task, TaskTimeoutError, unobservedFaults$ } from 'taskloom';
import { WorkerExitError, WorkerPool } from 'taskloom/node';
import { describe, expect, it } from 'vitest';
import { describeExecutor, started } from '../../executors/contract.js';
import { thrownBy } from '../../support/turns.js';
import { handlersUrl, runtime } from './given.js';

for (const isolation of ['thread', 'process'] as const) {
  const poolOf = (options = {}) => new WorkerPool(handlersUrl, { isolation, size: 1, ...options });

  describeExecutor(`a ${isolation} pool`, () => {
    const pool = poolOf({ graceMs: 30_000 });
    return { executor: pool, close: () => pool.dispose(), handlersFile: 'handlers\\.js' };
  });

  describe(`a ${isolation}`, () => {
    it('sees a cancel in a busy loop, and tells of an unobserved fault', async () => {
      await using pool = poolOf({ graceMs: 10_000 });
      const task = pool.run('spinUntilAsked', 'aborted');
      await started(task);
      task.cancel('why');
      expect(await task).toBe('why');

      const heard = firstValueFrom(unobservedFaults$);
      await pool.run('forgetFault');
      expect((await heard).error.message).toBe('lost');
    });

    it('is replaced when it is stuck, exits or has an uncaught error', async () => {
      await using pool = poolOf({ graceMs: 0 });
      expect(await thrownBy(pool.run('spin', 0, { timeoutMs: 50 }))).toBeInstanceOf(
        TaskTimeoutError,
      );
      expect(await thrownBy(pool.run('exit', 3))).toMatchObject({
        name: 'WorkerExitError',
        exitCode: 3,
      });
      expect(await thrownBy(pool.run('throwUncaught', 'rejection'))).toMatchObject({
        code: 'E_STRAY',
      });
    });

    it('is replaced after maxCallsPerWorker calls', async () => {
      await using pool = poolOf({ maxCallsPerWorker: 2, teardown: 'echo' });
      expect(await Task.whenAll([1, 2, 3].map(() => pool.run('nextNumber')))).toEqual([1, 2, 1]);
    });

    if (runtime === 'node' || (runtime === 'deno' && isolation === 'process'))
      it('keeps to maxHeapMb', async () => {
        await using pool = poolOf({ maxHeapMb: 40 });
        expect(await thrownBy(pool.run('allocate'))).toBeInstanceOf(WorkerExitError);
      });
    else
      it('warns once that maxHeapMb has no effect', () => {
        const [{ warn }, warnings] = [console, []];
        console.warn = (text) => warnings.push(text);
        poolOf({ maxHeapMb: 40 });
        console.warn = warn;
        expect(warnings.join()).toMatch(isolation === 'thread' ? /maxHeapMb has no effect/ : /^$/);
      });

    it('shares memory, or says that it cannot', async () => {
      await using pool = poolOf();
      const outcome = await pool.run('returnShared').catch(String);
      if (isolation === 'thread') expect(outcome).toBeInstanceOf(SharedArrayBuffer);
      else expect(outcome).toMatch(/cannot cross between processes/);
    });
  });
}
