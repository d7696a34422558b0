// Installs and builds whatever is missing or out of date, so that the npm scripts work in a fresh
// clone. It writes only to standard error, as standard output belongs to the program that follows.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '..');

function run(command, cwd) {
  const { status } = spawnSync(command, { cwd, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function changedAt(path) {
  return statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function install(folder) {
  const { devDependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const isThere = (name) => existsSync(join(folder, 'node_modules', name));
  if (Object.keys(devDependencies).every(isThere)) return;
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund', folder);
  // A package that needs compiling is named in its folder's manifest, as install scripts are off.
  if (folder !== root) run('npm run --if-present --silent compile', folder);
}

/**
 * Heavy packages have manifests of their own under `test`, so that an install from git does not
 * fetch them. `packages` names one of those folders, or is `tests` for all but the benchmark's.
 */
export function setUp({ packages, types = false }) {
  install(root);
  for (const name of readdirSync(join(root, 'test'))) {
    const folder = join(root, 'test', name);
    const isWanted = name === packages || (packages === 'tests' && name !== 'bench');
    if (isWanted && existsSync(join(folder, 'package.json'))) install(folder);
  }
  const sources = readdirSync(join(root, 'src'), { recursive: true }).map((path) =>
    join('src', path),
  );
  const settings = [
    'tsup.config.ts',
    'package.json',
    '.ci/share-modules.js',
    '.ci/dispose-keys.js',
  ];
  const newest = Math.max(...[...sources, ...settings].map(changedAt));
  if (changedAt(types ? 'dist/index.d.ts' : 'dist/index.js') < newest) {
    run(`npx tsup --silent${types ? '' : ' --no-dts'}`, root);
  }
}
