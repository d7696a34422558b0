import { execFile } from 'node:child_process';
import { cpSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';
import { temporaryFolder } from '../node/file-store/support.js';
import { describeWithPackages } from '../support/programs.js';

const root = join(import.meta.dirname, '../..');
const packageFolder = (name: string) => join(import.meta.dirname, 'node_modules', name);
const manifestIn = (folder: string) =>
  JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
const node = (args: string[], options = {}) => promisify(execFile)(process.execPath, args, options);

/** Runs the program in a project that has the built package, and this XState. */
async function runBeside(xstate: string) {
  const project = temporaryFolder();
  const modules = join(project, 'node_modules');
  for (const part of ['dist', 'package.json']) {
    cpSync(join(root, part), join(modules, 'taskloom', part), { recursive: true });
  }
  symlinkSync(packageFolder(xstate), join(modules, 'xstate'), 'junction');
  symlinkSync(join(root, 'node_modules/rxjs'), join(modules, 'rxjs'), 'junction');
  cpSync(join(import.meta.dirname, 'program.mjs'), join(project, 'program.mjs'));
  return JSON.parse((await node([join(project, 'program.mjs')])).stdout);
}

async function runSuites(xstate: string, suites: string[]) {
  const config = join(import.meta.dirname, 'vitest.config.ts');
  const args = [join(root, 'node_modules/vitest/vitest.mjs'), 'run', '-c', config, ...suites];
  const env = { ...process.env, XSTATE_PACKAGE: xstate, NO_COLOR: '1' };
  expect((await node(args, { cwd: root, env })).stdout).toContain(`${suites.length} passed`);
}

const basics = {
  task: ['canceled', 'canceled'],
  step: 42,
  listener: ['start', 'stop', 'start', 'stop'],
};

describeWithPackages('xstate', 'on old versions of XState', () => {
  it('the oldest in the peer range runs tasks and supervisors, and a workflow says what it needs', async () => {
    const { version } = manifestIn(packageFolder('xstate-oldest'));
    expect(manifestIn(root).peerDependencies.xstate).toBe(`^${version}`);
    const needed = manifestIn(packageFolder('xstate-oldest-for-workflows')).version;
    const advice = expect.stringContaining(`Install xstate ${needed} or a later 5.x.`);
    expect(await runBeside('xstate-oldest')).toEqual({ ...basics, workflow: advice, host: advice });
  });

  it('the oldest for workflows runs everything', async () => {
    const expected = { ...basics, workflow: 'shipped', host: 'stopped' };
    expect(await runBeside('xstate-oldest-for-workflows')).toEqual(expected);
  });

  it('the oldest for workflows passes the tests of saving and resuming', () => {
    const suites = ['children', 'events', 'records', 'resuming', 'stored-values', 'xstate-options'];
    return runSuites(
      'xstate-oldest-for-workflows',
      suites.map((name) => `test/workflow/${name}`),
    );
  }, 180_000);
});
