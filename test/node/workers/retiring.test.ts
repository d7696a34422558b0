// Workers that end in good order: maxCallsPerWorker, idleMs and teardown.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Task, TaskTimeoutError } from 'taskloom';
import { describe, expect, it, vi } from 'vitest';
import { started } from '../../executors/contract.js';
import { takeUnobserved } from '../../support/faults.js';
import { thrownBy } from '../../support/turns.js';
import { eventually, folderWith, handlersUrl, isolations, poolOf } from './support.js';

vi.mock('../../../src/node/workers/entry.js', () => import('./built-entry.js'));

const MODULE = `
  import { appendFileSync } from 'node:fs';
  import { setTimeout } from 'node:timers/promises';
  import { where } from ${JSON.stringify(handlersUrl)};
  export * from ${JSON.stringify(handlersUrl)};
  export async function close() {
    await setTimeout(5);
    appendFileSync(new URL('closed', import.meta.url), where() + ' ');
    return close; // This cannot be copied, and nobody needs it.
  }
  export const closeBadly = () => { throw new RangeError('still open'); };`;

describe.each(isolations)('a %s worker', (isolation) => {
  /** `closed` lists the workers whose teardown has finished. */
  function open(options) {
    const folder = folderWith({ 'module.mjs': MODULE });
    const log = join(folder, 'closed');
    const all = { isolation, size: 1, graceMs: 30_000, teardown: 'close', ...options };
    return {
      pool: poolOf(all, join(folder, 'module.mjs')),
      closed: () => (existsSync(log) ? readFileSync(log, 'utf8').trim().split(' ') : []),
    };
  }

  it('is replaced after maxCallsPerWorker calls, however they ended', async () => {
    const { pool, closed } = open({ maxCallsPerWorker: 3 });
    const failed = thrownBy(pool.run('missing'));
    const workers = await Task.whenAll([1, 2, 3, 4, 5, 6].map(() => pool.run('where')));
    const [a, b, c] = new Set(workers);
    expect(workers).toEqual([a, a, b, b, b, c]);
    expect(closed()).toEqual([a, b]);
    await Promise.all([failed, pool.dispose()]);
  });

  it('is replaced without a teardown too', async () => {
    const { pool } = open({ maxCallsPerWorker: 1, teardown: undefined });
    expect(await Task.whenAll([pool.run('nextNumber'), pool.run('nextNumber')])).toEqual([1, 1]);
  });

  it('ends after idleMs without a call, but not during one', async () => {
    const { pool, closed } = open({ idleMs: 20 });
    await pool.run('echo');
    const hold = pool.run('hold');
    const worker = await started(hold);
    await Task.delay(60);
    expect(closed()).toEqual([]);
    hold.cancel();
    await hold;
    await eventually(() => closed().includes(worker));
    expect(await pool.run('where')).not.toBe(worker);
    await pool.dispose();
  });

  it('runs its teardown on dispose, after its call, and after a longRunning call', async () => {
    const { pool, closed } = open({});
    const own = await pool.run('where', undefined, { longRunning: true });
    const worker = await started(pool.run('hold'));
    await pool.dispose();
    expect(closed().sort()).toEqual([own, worker].sort());
  });

  it('runs its teardown if it was still loading at the dispose, but not if it is killed', async () => {
    const [loading, stuck] = [open({}), open({ graceMs: 0 })];
    void loading.pool.run('echo');
    await loading.pool.dispose();
    await started(stuck.pool.run('spin'));
    await stuck.pool.dispose();
    expect([loading.closed().length, stuck.closed()]).toEqual([1, []]);
  });

  it.each([
    ['closeBadly', 30_000, RangeError],
    ['spin', 20, TaskTimeoutError],
  ])('ends even if its teardown is %s, and that is reported', async (teardown, graceMs, Class) => {
    const { pool } = open({ teardown, graceMs });
    await pool.run('echo');
    await pool.dispose();
    expect(await takeUnobserved()).toEqual([expect.any(Class)]);
  });

  it('fails to load if the teardown is no handler', async () => {
    const error = await thrownBy(open({ teardown: 'clsoe' }).pool.run('echo'));
    expect(error.message).toMatch(/^teardown: There is no handler named "clsoe"/);
  });
});
