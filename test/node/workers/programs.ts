import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { folderWith } from './support.js';

export const project = join(import.meta.dirname, '../../..');

/** A user's folder, with a copy of the package and the given dependencies installed. */
export function appWith(files: Record<string, string>, ...dependencies: string[]) {
  const cwd = folderWith(files);
  const installed = join(cwd, 'node_modules/taskloom');
  mkdirSync(installed, { recursive: true });
  for (const part of ['dist', 'package.json']) {
    cpSync(join(project, part), join(installed, part), { recursive: true });
  }
  for (const name of ['rxjs', 'xstate', ...dependencies]) {
    symlinkSync(join(project, 'node_modules', name), join(installed, '..', name));
  }
  return { cwd };
}

/** Starts Node in the project. `ended` waits for all who share its output, workers included. */
export const startNode = (args: string[], options?: SpawnOptions) =>
  start(process.execPath, args, options);

export function start(command: string, args: string[], options?: SpawnOptions) {
  const child = spawn(command, args, { cwd: project, ...options, stdio: 'pipe' });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  return { child, ended };
}
