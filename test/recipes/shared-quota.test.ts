import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { expect, it } from 'vitest';
import { Api, QUOTA } from '../../recipes/shared-quota/api.js';
import { run } from '../support/consumer.js';
import { describeWith } from '../support/programs.js';
import { thrownBy } from '../support/turns.js';
import { root } from '../support/types.js';

const STALL_MS = 250;

const sharedQuota = (...args: string[]) =>
  run(process.execPath, ['--import', 'tsx', join(root, 'recipes/shared-quota/main.ts'), ...args]);

it('has an API that answers 429 past its quota', async () => {
  await using api = new Api();
  const url = await api.listen();
  api.accepted.push(...Array(QUOTA.limit - 1).fill(Infinity));
  const statuses = [(await fetch(url)).status, (await fetch(url)).status];
  expect([statuses, api.refused]).toEqual([[200, 429], 1]);
});

it('gives one clear line for an address that is no URL', async () => {
  const { cause } = await thrownBy(sharedQuota('nonsense'));
  expect(cause).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^shared-quota: .*URL.*\n$/),
  });
});

describeWith('redis-server', 'shared-quota', () => {
  /** No margin covers a machine that stands still with calls on their way, so such a run is void. */
  async function runUnstalled() {
    const delays = monitorEventLoopDelay();
    delays.enable();
    try {
      return await sharedQuota().finally(() => delays.disable());
    } catch (error) {
      if (delays.max / 1e6 < STALL_MS) throw error;
      return sharedQuota();
    }
  }

  it('uses 90% of the quota with no 429, though a process is killed', async () => {
    const { stdout, stderr } = await runUnstalled();
    expect(stdout).toMatch(
      /Killed one of them\.\n300 calls, 0 answered 429, 9\d% of the quota used\.\n$/,
    );
    expect(stderr).toBe('');
  }, 120_000);
});
