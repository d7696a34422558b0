// Node 20 has no node:sqlite, so there the other suites of this folder run again on a Node that has.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { leaveOut } from '../support/programs.js';
import { defaultDriver } from './drivers.js';

const root = join(import.meta.dirname, '../..');
const node22 = join(root, 'test/runtimes/node_modules/node-22/bin/node');
const title = 'passes its suites with node:sqlite';

async function runSuites() {
  const files = ['contract', 'sqlite-store'].map((name) => `test/sqlite/${name}.test.ts`);
  const args = [
    'node_modules/vitest/vitest.mjs',
    'run',
    ...files,
    '-t',
    'with node:sqlite',
    '--maxWorkers=1',
  ];
  const env = { PATH: process.env.PATH, CI: process.env.CI, NO_COLOR: '1' };
  const { stdout } = await promisify(execFile)(node22, args, { cwd: root, env }).catch(
    (error) => error,
  );
  expect(stdout).toMatch(/Test Files +2 passed \(2\)\s+Tests +\d{2,} passed/);
}

if (defaultDriver === 'node:sqlite')
  it('uses node:sqlite for its suites', () =>
    expect(process.getBuiltinModule('node:sqlite')).toBeDefined());
else if (existsSync(node22)) it(title, runSuites, 240_000);
else leaveOut(title, 'Node 22 is missing from test/runtimes. Run: npm run test:install');
