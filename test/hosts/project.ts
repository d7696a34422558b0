import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { run, write } from '../support/consumer.js';
import { root } from '../support/types.js';

export const SLOW = { timeout: 300_000 };
const installed = join(import.meta.dirname, 'node_modules');
const cleanUps: (() => unknown)[] = [];

afterAll(async () => {
  for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
});

/** Installs a copy of the build, since hosts treat a linked package as the user's own source. */
export function installCopy(folder: string, name = 'taskloom') {
  const copy = join(folder, 'node_modules', name);
  for (const part of ['dist', 'package.json']) {
    cpSync(join(root, part), join(copy, part), { recursive: true });
  }
  return copy;
}

/** A user's project outside the checkout, with the files of ./programs and the hosts' packages. */
export function projectWith(files: Record<string, string> = {}, withHosts = true) {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-host-'));
  cleanUps.push(() => rmSync(folder, { recursive: true, force: true }));
  cpSync(join(import.meta.dirname, 'programs'), folder, { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  installCopy(folder);
  const link = (from: string, name: string) =>
    symlinkSync(join(from, name), join(folder, 'node_modules', name), 'junction');
  for (const name of ['rxjs', 'xstate']) link(join(root, 'node_modules'), name);
  for (const name of withHosts ? readdirSync(installed) : []) {
    if (!name.startsWith('.')) link(installed, name);
  }
  for (const [name, text] of Object.entries({ 'package.json': '{}', ...files })) {
    write(join(folder, name), text);
  }
  return folder;
}

/** Runs Node to its end. It must exit by itself, with code 0. */
export const node = (folder: string, ...args: string[]) =>
  run(process.execPath, args, folder, SLOW.timeout - 10_000);

export interface Server {
  url: string;
  /** The text of the answer. With a body, the request is a POST. */
  get(path: string, body?: string): Promise<string>;
  output(): string;
}

/** Starts a server that picks a port and prints it, where `port` finds it. It ends with the file's tests. */
export function startServer(command: string, args: string[], cwd: string, port: RegExp) {
  const child = spawn(command, args, { cwd, stdio: ['ignore', 'pipe', 'pipe'] });
  const closed = once(child, 'close');
  cleanUps.push(() => child.kill('SIGKILL') && closed);
  let output = '';
  return new Promise<Server>((resolve, reject) => {
    void closed.then(() => reject(new Error(output)), reject);
    const read = (chunk) => {
      const [, found] = port.exec((output += chunk)) ?? [];
      if (found === undefined) return;
      const url = `http://127.0.0.1:${found}`;
      resolve({
        url,
        async get(path, body) {
          const options = body === undefined ? {} : { method: 'POST', body };
          return (await fetch(url + path, options)).text();
        },
        output: () => output,
      });
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
  });
}
