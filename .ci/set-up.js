// Installs and builds whatever is missing or out of date, so that the npm scripts work in a fresh
// clone. It writes only to standard error, as standard output belongs to the program that follows.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

process.chdir(join(import.meta.dirname, '..'));
const { values } = parseArgs({
  options: { types: { type: 'boolean' }, packages: { type: 'string' } },
});
const withTypes = values.types === true;

function run(command, cwd = '.') {
  const { status } = spawnSync(command, { cwd, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function changedAt(path) {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

function install(folder) {
  const { devDependencies } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
  const isThere = (name) => existsSync(join(folder, 'node_modules', name));
  if (Object.keys(devDependencies).every(isThere)) return;
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund', folder);
  if (folder !== '.') run('npm run --if-present --silent compile', folder);
}

install('.');
// Heavy packages have manifests of their own, so that an install from git does not fetch them.
for (const name of readdirSync('test')) {
  const isWanted = values.packages === (name === 'bench' ? 'bench' : 'tests');
  if (isWanted && existsSync(join('test', name, 'package.json'))) install(join('test', name));
}

const sources = readdirSync('src', { recursive: true }).map((path) => join('src', path));
const newest = Math.max(...[...sources, 'tsup.config.ts', 'package.json'].map(changedAt));
if (changedAt(withTypes ? 'dist/index.d.ts' : 'dist/index.js') < newest) {
  run(`npx tsup --silent${withTypes ? '' : ' --no-dts'}`);
}
