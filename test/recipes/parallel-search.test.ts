import { once } from 'node:events';
import { expect, it } from 'vitest';
import { startNode } from '../node/workers/programs.js';

const search = (limit: string) =>
  startNode(['--import', 'tsx', 'recipes/parallel-search/main.ts', limit]);

function stepsFrom(n: bigint): number {
  return n === 1n ? 0 : 1 + stepsFrom(n % 2n === 0n ? n / 2n : 3n * n + 1n);
}

it('finds the longest chain', async () => {
  expect(await search('100000').ended).toMatchObject({
    code: 0,
    stdout: 'Below 100000: 77031 takes 350 steps.\n',
  });
});

it('shows progress, and gives the best so far on Ctrl-C', async () => {
  const { child, ended } = search('1e14');
  await once(child.stderr, 'data');
  child.kill('SIGINT');
  const { code, stdout, stderr } = await ended;
  expect(stderr).toMatch(/^0%, best so far \d+ \(\d+ steps\)/);
  const [, tried, start, steps] = /^Stopped after (\d+) numbers: (\d+) takes (\d+)/.exec(stdout);
  expect(Number(tried)).toBeGreaterThanOrEqual(20_000);
  expect([code, Number(steps)]).toEqual([0, stepsFrom(BigInt(start))]);
});

it('refuses a limit that is not a number', async () => {
  expect(await search('many').ended).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('LIMIT must be'),
  });
});
