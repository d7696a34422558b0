import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { runCommandLine } from '../../src/cli/command-line.js';
import { start, temporaryFolder } from '../node/file-store/support.js';
import { describeWithPostgres } from '../postgres/support.js';

const program = join(import.meta.dirname, '../../recipes/order-workflow/service.ts');

async function startService(...args: string[]) {
  const service = start(process.execPath, '--import', 'tsx', program, '--port', '0', ...args);
  const [url] = /http\S+/.exec(await service.hear());
  const call = (method: string, path: string) => fetch(`${url}/${path}`, { method });
  return {
    ...service,
    statusOf: async (method: string, path: string) => (await call(method, path)).status,
    until: (id: string, facts: object) =>
      vi.waitFor(
        async () => expect(await (await call('GET', id)).json()).toMatchObject(facts),
        40_000,
      ),
  };
}

async function survivesAKill(url?: string) {
  const folder = temporaryFolder();
  const args = ['--folder', folder, ...(url ? ['--store', url] : [])];
  const first = await startService(...args, '--fail', 'refund');
  expect(await first.statusOf('POST', 'a/approve')).toBe(404);
  expect([await first.statusOf('PUT', 'a'), await first.statusOf('PUT', 'a')]).toEqual([201, 200]);
  await first.statusOf('POST', 'a/reject');
  await first.until('a', { status: 'faulted' });
  await first.statusOf('PUT', 'b');
  expect(await first.statusOf('POST', 'b/approve')).toBe(202);
  await first.kill();

  const second = await startService(...args);
  const retry = ['workflows', 'retry', 'a', '--store', url ?? join(folder, 'orders.db')];
  expect(await runCommandLine(retry, { print() {}, printError: console.error })).toBe(0);
  await second.until('a', { state: 'abandoned', problem: 'it was rejected' });
  await second.until('b', { state: 'shipped' });
  expect(await second.statusOf('POST', 'a/ship')).toBe(404);
  expect(readdirSync(join(folder, 'effects')).sort().join(' ')).toBe(
    'a.charge a.refund a.release a.reserve b.charge b.reserve b.ship',
  );
  second.child.kill('SIGTERM');
  expect(await second.exited).toEqual([0, null]);
}

const title = 'finishes its orders after a kill, and a failed one after a retry';
it(title, () => survivesAKill(), 120_000);
describeWithPostgres('on PostgreSQL', (server) => {
  it(title, () => survivesAKill(server().url), 120_000);
});
