import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';

export const program = (name: string) => join(import.meta.dirname, 'programs', `${name}.js`);

export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Starts a process that the test talks to in lines. It is killed when the test ends. */
export function start(command: string, ...args: string[]) {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const kill = () => (child.kill('SIGKILL'), exited);
  onTestFinished(async () => void (await kill()));
  return { child, exited, kill, ...talkTo(child) };
}

export function talkTo({ stdin, stdout }) {
  const lines = createInterface({ input: stdout })[Symbol.asyncIterator]();
  const hear = async (): Promise<string | undefined> => (await lines.next()).value;
  return {
    hear,
    ask: (line: string) => (stdin.write(`${line}\n`), hear()),
    async hearAll() {
      const heard: string[] = [];
      for (let line; (line = await hear()) !== undefined;) heard.push(line);
      return heard;
    },
  };
}
