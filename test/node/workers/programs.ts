import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export const project = join(import.meta.dirname, '../../..');

/** Starts Node in the project. `ended` waits for all who share its output, workers included. */
export function startNode(args: string[], options?: SpawnOptions) {
  const child = spawn(process.execPath, args, { cwd: project, ...options, stdio: 'pipe' });
  const output = { stdout: '', stderr: '' };
  child.stdout.on('data', (chunk) => (output.stdout += chunk));
  child.stderr.on('data', (chunk) => (output.stderr += chunk));
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  return { child, ended };
}
