import { pbkdf2Sync } from 'node:crypto';
import { expect, it } from 'vitest';
import { startNode } from '../node/workers/programs.js';

it('kills the stuck call at its deadline, runs the next, and exits', async () => {
  const { code, stdout, stderr } = await startNode([
    '--import',
    'tsx',
    'recipes/kill-stuck-call/main.ts',
  ]).ended;
  const [killed, next] = stdout.split('\n');
  expect([code, stderr]).toEqual([0, '']);
  expect(killed).toMatch(/^Killed: Task "deriveKey" .* timed out after 300 ms\.$/);
  const key = pbkdf2Sync('password', 'salt', 4096, 20, 'sha1').toString('hex');
  expect(next).toBe(`The next call worked: ${key}`);
});
