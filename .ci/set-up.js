// Installs and builds whatever is missing or out of date, so that the npm scripts work in a fresh
// clone. It writes only to standard error, as standard output belongs to the program that follows.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

process.chdir(join(import.meta.dirname, '..'));
const withTypes = process.argv.includes('--types');

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function changedAt(path) {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

const { devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'));
if (!Object.keys(devDependencies).every((name) => existsSync(join('node_modules', name)))) {
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund');
}

const sources = readdirSync('src', { recursive: true }).map((path) => join('src', path));
const newest = Math.max(...[...sources, 'tsup.config.ts', 'package.json'].map(changedAt));
if (changedAt(withTypes ? 'dist/index.d.ts' : 'dist/index.js') < newest) {
  run(`npx tsup --silent${withTypes ? '' : ' --no-dts'}`);
}
