import { existsSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Task, TaskTimeoutError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { waitOf as coreWaitOf } from '../../../src/core/index.js';
import { started } from '../../executors/contract.js';
import { survivors } from '../../support/memory.js';
import { thrownBy } from '../../support/turns.js';
import { allEnded, folderWith, isolations, poolOf } from './support.js';

vi.mock('../../../src/node/workers/entry.js', () => import('./built-entry.js'));

const sharedWords = (length: number) => new Int32Array(new SharedArrayBuffer(length * 4));
const waitOf = (task: Task<unknown>) => coreWaitOf(task);

describe.each(isolations)('a %s pool', (isolation) => {
  it('runs no more than its size at once, on that many workers', async () => {
    const pool = poolOf({ isolation, size: 2 });
    const holds = [pool.run('hold'), pool.run('hold')];
    const workers = await Promise.all(holds.map(started));
    const tasks = Array.from({ length: 600 }, () => pool.run('where'));
    const all = [...holds, ...tasks];
    let most = 0;
    const count = () => (most = Math.max(most, all.filter((t) => t.status === 'running').length));
    for (const task of tasks) task.status$.subscribe(count);
    for (const task of holds) task.cancel();
    expect(workers).toEqual(expect.arrayContaining([...new Set(await Task.whenAll(tasks))]));
    expect([most, new Set(workers).size, pool.size]).toEqual([2, 2, 2]);
  });

  it('starts calls by priority and then in order, and never one that was canceled', async () => {
    const pool = poolOf({ isolation, size: 1, graceMs: Infinity });
    const step = fc.record({
      priority: fc.integer({ min: 0, max: 2 }),
      input: fc.constantFrom(1, 1n, -0, { a: 1 }, 'é'.repeat(1100), new Uint8Array(1)),
      canceled: fc.boolean(),
      pause: fc.boolean(),
    });
    const property = fc.asyncProperty(fc.array(step, { maxLength: 25 }), async (steps) => {
      const base = await pool.run('nextNumber');
      const hold = pool.run('hold');
      await started(hold);
      const calls = [];
      for (const { priority, input, canceled, pause } of steps) {
        calls.push({ priority, canceled, task: pool.run('nextNumber', input, { priority }) });
        if (pause) await Task.yield();
      }
      for (const { task } of calls.filter(({ canceled }) => canceled)) {
        task.cancel();
        expect(task.status).toBe('canceled');
      }
      hold.cancel();
      const kept = calls
        .filter(({ canceled }) => !canceled)
        .sort((a, b) => b.priority - a.priority);
      const numbers = await Task.whenAll(kept.map(({ task }) => task));
      expect(numbers).toEqual(kept.map((_, index) => base + index + 1));
    });
    await fc.assert(property, { seed: 8, numRuns: 40 });
  });

  it('does not count time in the queue against timeoutMs', async () => {
    const pool = poolOf({ isolation, size: 1, graceMs: Infinity });
    const first = pool.run('hold');
    await started(first);
    const second = await withVirtualTime(async (clock) => {
      const task = pool.run('hold', undefined, { timeoutMs: 60_000 });
      await clock.advance(300_000);
      return { task };
    });
    expect(second.task.status).toBe('waitingToRun');
    first.cancel();
    await started(second.task);
    second.task.cancel();
    expect(await second.task).toBeUndefined();
  });

  it.each(['idle', ...(isolation === 'thread' ? ['busy', 'not started'] : [])])(
    'runs a call while its caller stays busy, if its worker is %s',
    async (state) => {
      const pool = poolOf({ isolation, size: 1, graceMs: Infinity });
      const file = join(folderWith(), 'touched');
      if (state !== 'not started') await pool.run('echo');
      const marks = sharedWords(2);
      if (state === 'busy') void pool.run('mark', { marks, index: 0, wait: true });
      const task = pool.run('touch', file);
      Atomics.store(marks, 1, 1);
      Atomics.notify(marks, 1);
      for (const end = Date.now() + 20_000; !existsSync(file) && Date.now() < end;)
        Atomics.wait(marks, 1, 1, 5);
      expect(existsSync(file)).toBe(true);
      await task;
    },
  );

  it('gives a longRunning call a worker of its own, which ends with it', async () => {
    const pool = poolOf({ isolation, size: 1, graceMs: Infinity });
    const long = pool.run('hold', undefined, { longRunning: true });
    const [own, shared] = await Promise.all([started(long), pool.run('where')]);
    expect(own).not.toBe(shared);
    long.cancel();
    await long;
    if (isolation === 'process') await allEnded([parseInt(own)]);
    expect(await pool.run('where')).toBe(shared);
  });

  it('says what each call waits for', async () => {
    const pool = poolOf({ isolation, size: 1, graceMs: 30_000 });
    const [first, second] = [pool.run('hold'), pool.run('echo')];
    expect(waitOf(first).text).toBe(`a worker ${isolation} to start and load "handlers.mjs"`);
    await started(first);
    expect(waitOf(first).text).toMatch(
      new RegExp(`^the handler "hold" on worker ${isolation} \\d+$`),
    );
    expect(waitOf(second)).toEqual({
      text: `a free worker ${isolation} for "handlers.mjs" (1 of 1 busy)`,
      tasks: [first],
    });
    const [disposal] = waitOf(pool.dispose()).tasks;
    expect(waitOf(first).text).toMatch(/asked to stop and is killed after 30000 ms$/);
    expect(waitOf(disposal)).toMatchObject({ text: "the pool's workers to stop", tasks: [first] });
    await disposal;
  });
});

describe('threads, which take their next call themselves', () => {
  it('never leave a call behind a long one while another thread is free', async () => {
    const pool = poolOf({ size: 2 });
    const long = pool.run('hold');
    const numbers = await Task.whenAll(Array.from({ length: 1000 }, () => pool.run('nextNumber')));
    expect(numbers).toEqual(numbers.map((_, index) => index + 1));
    expect(long.status).toBe('running');
  });

  it('show a call as running if a thread took it just before its cancel', async () => {
    const pool = poolOf({ size: 1, graceMs: 0 });
    const marks = sharedWords(2);
    const first = pool.run('mark', { marks, index: 0, wait: true });
    const second = pool.run('spin');
    await new Promise((resolve) =>
      first.status$.subscribe((now) => now === 'running' && resolve()),
    );
    Atomics.store(marks, 1, 1);
    Atomics.notify(marks, 1);
    // The pool hears nothing while this blocks. Either way, the status has to be the true one.
    Atomics.wait(marks, 1, 1, 200);
    first.cancel();
    second.cancel();
    const status = second.status;
    await Task.whenAllSettled([first, second]);
    expect(second.status).toBe('canceled');
    expect(status === 'running' || (status === 'canceled' && !second.progress)).toBe(true);
  });

  it('never run a call that is shown as canceled before it began', async () => {
    const pool = poolOf({ size: 1, graceMs: Infinity });
    let ran = await pool.run('nextNumber');
    for (let round = 0; round < 50; round++) {
      const task = pool.run('nextNumber');
      task.cancel();
      if (!task.isCanceled) expect(await task).toBe(++ran);
      expect(await pool.run('nextNumber')).toBe(++ran);
    }
  });

  it('run each call once, or never if it was canceled in the queue, under racing cancels', async () => {
    const pool = poolOf({ size: 2, graceMs: Infinity });
    const holds = [pool.run('hold'), pool.run('hold')];
    await Promise.all(holds.map(started));
    const tasks = Array.from({ length: 6000 }, () => pool.run('nextNumber'));
    tasks.forEach((task, index) => {
      if (index % 3 === 0) task.continueWith(() => tasks[index + 1 + (index % 40)]?.cancel());
    });
    for (const task of holds) task.cancel();
    await Task.whenAllSettled(tasks);
    const hold = pool.run('hold');
    await started(hold);
    const first = await pool.run('nextNumber');
    const other = pool.run('hold');
    await started(other);
    hold.cancel();
    const second = await pool.run('nextNumber');
    const succeeded = tasks.filter((task) => task.isCompletedSuccessfully).length;
    expect(succeeded).toBe(first + second - 2);
    expect(succeeded + tasks.filter((task) => task.isCanceled).length).toBe(6000);
  });

  it('never kill the next call when a time-out races with a return', async () => {
    const pool = poolOf({ size: 1, graceMs: 0 });
    for (let round = 0; round < 4; round++) {
      const racing = pool.run('echo', 0, { timeoutMs: 0 });
      const others = Task.whenAll([1, 2, 3].map((n) => pool.run('echo', n)));
      expect(await thrownBy(racing)).toBeInstanceOf(TaskTimeoutError);
      expect(await others).toEqual([1, 2, 3]);
    }
  });

  it('let their own timers in during a run of synchronous calls', async () => {
    const pool = poolOf({ size: 1 });
    void pool.run('startTimer');
    const looks = await Task.whenAll(Array.from({ length: 60 }, () => pool.run('hasTimerFired')));
    expect(looks.at(-1)).toBe(true);
  });

  it('keep no hold on settled calls', async () => {
    const pool = poolOf({ size: 1 });
    const { signal } = new AbortController();
    const references = await (async () => {
      const tasks = Array.from({ length: 50 }, (_, n) => pool.run('echo', n, { signal }));
      tasks[30].cancel();
      await Task.whenAllSettled(tasks);
      return tasks.map((task) => new WeakRef(task));
    })();
    expect(await survivors(references)).toBe(0);
  });
});
