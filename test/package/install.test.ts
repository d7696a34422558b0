import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { run, write } from '../support/consumer.js';
import { describeWithPackages } from '../support/programs.js';
import { root } from '../support/types.js';

const SLOW_MS = 600_000;
const folder = mkdtempSync(join(tmpdir(), 'taskloom-install-'));
const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
const tool = (name: string, from = '.') => join(root, from, 'node_modules/.bin', name);
afterAll(() => rmSync(folder, { recursive: true }), SLOW_MS);

// Packing builds, so it happens in a copy: other tests are reading the checkout's build.
const repository = join(folder, 'repository');
const gitUrl = `git+file://${repository}`;
const tarball = join(folder, `taskloom-${manifest.version}.tgz`);

beforeAll(async () => {
  const needed = ['src', 'package.json', 'package-lock.json', 'tsconfig.json', 'tsup.config.ts'];
  for (const name of [...needed, '.ci', '.gitignore', '.npmrc', 'README.md', 'CHANGELOG.md']) {
    cpSync(join(root, name), join(repository, name), { recursive: true });
  }
  const git = (...args: string[]) =>
    run('git', ['-c', 'user.name=test', '-c', 'user.email=', ...args], repository);
  await git('init');
  await git('add', '.');
  await git('commit', '--no-gpg-sign', '-m', 'The package');
  symlinkSync(join(root, 'node_modules'), join(repository, 'node_modules'));
  await run('npm', ['pack', '--pack-destination', folder], repository, SLOW_MS);
}, SLOW_MS);

describeWithPackages('tools', 'the tarball', () => {
  it('passes publint and attw', { timeout: SLOW_MS }, async () => {
    expect((await run(tool('publint', 'test/tools'), [tarball, '--strict'])).stdout).toContain(
      'All good',
    );
    expect((await run(tool('attw', 'test/tools'), [tarball])).stdout).toContain(
      'No problems found',
    );
  });
});

describe.each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s', (_, source) => {
  const project = mkdtempSync(join(folder, 'project-'));

  beforeAll(async () => {
    const types = `@types/node@${manifest.devDependencies['@types/node']}`;
    write(join(project, 'package.json'), '{ "private": true }');
    await run(
      'npm',
      ['install', '--prefer-offline', '--no-audit', source, types],
      project,
      SLOW_MS,
    );
    const copy = (from, to) =>
      cpSync(join(import.meta.dirname, 'consumer', from), join(project, to));
    copy('subpath-only.ts', 'subpath.mts');
    copy('subpath-only.ts', 'subpath.cts');
    copy('handlers.mjs', 'handlers.mjs');
    copy('program.ts', 'import.mts');
    copy('program.ts', 'require.cts');
    const options = ['--strict', '--module', 'nodenext', '--target', 'es2022'];
    await run(tool('tsc'), [...options, 'import.mts', 'require.cts'], project);
    await run(tool('tsc'), [...options, '--declaration', 'subpath.mts', 'subpath.cts'], project);
  }, SLOW_MS);

  it.each(['import.mjs', 'require.cjs'])(
    'runs a task, a pipeline and a pool by %s',
    async (file) => {
      const { stdout, stderr } = await run(process.execPath, [file], project);
      expect(stderr).toBe('');
      expect(JSON.parse(stdout)).toEqual({
        count: 1,
        text: 'a',
        doubled: [2, 4, 6],
        squares: [49, 49],
        waitedMs: 3_600_000,
        seen: true,
      });
    },
  );

  it('brings no optional peer', () => {
    const optional = Object.keys(manifest.peerDependenciesMeta);
    expect(optional.filter((name) => existsSync(join(project, 'node_modules', name)))).toEqual([]);
  });
});
