// RxJS 7.2 is the first whose main entry point has the operators.
import { cpSync, existsSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { linkedProject, run } from '../support/consumer.js';
import { describeWithPackages } from '../support/programs.js';
import { root } from '../support/types.js';

const oldest = join(import.meta.dirname, 'node_modules/rxjs-oldest');
const manifestOf = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** The suites in which taskloom and RxJS call each other the most. */
const SUITES = [
  'test/core/interop.test.ts',
  'test/core/scheduler.test.ts',
  'test/operators/marbles.test.ts',
  'test/operators/task-operators.test.ts',
  'test/pipeline/steps.test.ts',
  'test/runner/state.test.ts',
];

describeWithPackages('apps', 'the oldest RxJS', () => {
  it('is the one that the peer range begins with', () => {
    expect(manifestOf(root).peerDependencies.rxjs).toBe(`^${manifestOf(oldest).version}`);
  });

  it('has all that each entry point imports', async () => {
    const project = linkedProject();
    onTestFinished(() => rmSync(project, { recursive: true }));
    const installed = (path) => join(project, 'node_modules', path);
    for (const name of ['taskloom', 'rxjs']) rmSync(installed(name));
    symlinkSync(oldest, installed('rxjs'));
    for (const path of ['dist', 'package.json']) {
      cpSync(join(root, path), installed(`taskloom/${path}`), { recursive: true });
    }
    const entries = [
      '',
      ...Object.keys(manifestOf(root).typesVersions['*']).map((name) => `/${name}`),
    ];
    const program = `${entries.map((entry) => `import 'taskloom${entry}';`).join('')}
      import { lastValueFrom, of } from 'rxjs';
      import { mergeTask } from 'taskloom';
      console.log(await lastValueFrom(of(1).pipe(mergeTask(async (n) => n + 1))));`;
    const { stdout } = await run(process.execPath, ['--input-type=module', '-e', program], project);
    expect(stdout).toMatch(/2/);
  });

  it('passes the suites that lean on RxJS', { timeout: 180_000 }, async () => {
    expect(SUITES.filter((path) => !existsSync(join(root, path)))).toEqual([]);
    const vitest = join(root, 'node_modules/vitest/vitest.mjs');
    const config = join(import.meta.dirname, 'oldest-rxjs.config.ts');
    const flags = ['--config', config, '--reporter=json', '--maxWorkers=1'];
    const { stdout } = await run(process.execPath, [vitest, 'run', ...flags, ...SUITES]);
    const { testResults, numFailedTests } = JSON.parse(stdout);
    expect([testResults.length, numFailedTests]).toEqual([SUITES.length, 0]);
  });
});
