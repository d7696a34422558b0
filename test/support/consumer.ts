import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { root } from './types.js';

/** Runs a program to its end, and gives what it printed. A failure throws with its output. */
export async function run(program: string, args: string[], cwd = root, timeout = 300_000) {
  try {
    return await promisify(execFile)(program, args, { cwd, timeout, maxBuffer: 1e8 });
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

export function write(path: string, text: string) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

/** A project outside the checkout that can import the build, and every development dependency. */
export function linkedProject() {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-'));
  write(join(folder, 'package.json'), '{ "type": "module" }');
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(root, join(folder, 'node_modules/taskloom'));
  for (const name of readdirSync(join(root, 'node_modules'))) {
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name));
  }
  return folder;
}
