import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { start, temporaryFolder } from '../node/file-store/support.js';

const main = join(import.meta.dirname, '../../recipes/order-workflow/main.ts');

function shop() {
  const folder = temporaryFolder();
  function run(decision: string | undefined, ...args: string[]) {
    const options = ['--folder', folder, '--approval-ms', '600000', ...args];
    const order = start(
      'sh',
      '-c',
      'exec "$@" 2>&1',
      'sh',
      process.execPath,
      '--import',
      'tsx',
      main,
      'o1',
      ...options,
    );
    if (decision !== undefined) order.child.stdin.write(`${decision}\n`);
    async function until(state: string) {
      for (let line; (line = await order.hear()) !== state;) expect(line).toBeDefined();
    }
    const end = async () => [(await order.hearAll()).at(-1), (await order.exited)[0]];
    return { ...order, until, end };
  }
  /** What the services have done since the last call. */
  function takeEffects() {
    const names = readdirSync(join(folder, 'effects')).sort();
    for (const name of names) rmSync(join(folder, 'effects', name));
    return names.map((name) => name.slice('o1.'.length));
  }
  return { run, takeEffects };
}

it('carries on after each kill, repeats no finished step, and remembers the outcome', async () => {
  const { run, takeEffects } = shop();
  for (const state of ['reserving', 'awaitingApproval']) {
    const order = run(undefined);
    await order.until(state);
    await order.kill();
  }
  expect(takeEffects()).toEqual(['charge', 'reserve']);
  const approved = run('approve');
  await approved.until('shipping');
  await approved.kill();
  expect(await run(undefined).end()).toEqual(['o1 has shipped.', 0]);
  expect(takeEffects()).toEqual(['ship']);
  expect(await run(undefined).hearAll()).toEqual(['shipped', 'o1 has shipped.']);
  expect(takeEffects()).toEqual([]);
}, 180_000);

it.each([
  ['it could not be shipped', 'approve', ['--fail', 'ship']],
  ['nobody approved it in time', undefined, ['--approval-ms', '20']],
])('refunds and releases an order when %s', async (problem, decision, args) => {
  const { run, takeEffects } = shop();
  expect(await run(decision, ...args).end()).toEqual([`o1 was given up: ${problem}.`, 0]);
  expect(takeEffects()).toEqual(['charge', 'refund', 'release', 'reserve']);
});

it('turns a second process away, stops on Ctrl-C, and can then be rejected', async () => {
  const { run } = shop();
  const first = run(undefined);
  await first.until('awaitingApproval');
  expect(await run(undefined).end()).toEqual([
    expect.stringMatching(/already has a live owner/),
    1,
  ]);
  first.child.kill('SIGINT');
  expect(await first.end()).toEqual(['Stopped. Run it again to carry on.', 130]);
  expect(await run('reject').end()).toEqual(['o1 was given up: it was rejected.', 0]);
}, 180_000);
