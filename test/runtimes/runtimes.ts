// The runtimes that this folder's manifest installs. Their packages hold the programs, so no install
// script has to run.
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const { platform, arch } = process;
const installed = (...paths: string[]) =>
  paths.map((path) => join(import.meta.dirname, 'node_modules', path)).find(existsSync);
const exe = platform === 'win32' ? '.exe' : '';

/** `command` is `undefined` where there is no package for this machine. */
export const runtimes = [
  {
    name: `Node ${parseInt(process.versions.node)}, which runs the tests`,
    command: process.execPath,
    flags: [],
  },
  { name: 'Node 22', command: installed('node-22/bin/node'), flags: [] },
  { name: 'Node 24', command: installed('node-24/bin/node'), flags: [] },
  {
    name: 'Bun',
    command: installed(
      `@oven/bun-${platform.replace('win32', 'windows')}-${arch.replace('arm64', 'aarch64')}/bin/bun${exe}`,
    ),
    flags: ['--no-install'],
  },
  {
    name: 'Deno',
    command: installed(
      `@deno/${platform}-${arch}-glibc/deno`,
      `@deno/${platform}-${arch}/deno${exe}`,
    ),
    flags: ['run', '--allow-all', '--no-remote', '--node-modules-dir=manual'],
  },
];

/** Bun and Deno would otherwise call their makers' servers. Deno's cache goes in `folder`. */
export function offlineEnvironment(folder: string) {
  return {
    ...process.env,
    DENO_NO_UPDATE_CHECK: '1',
    DO_NOT_TRACK: '1',
    DENO_DIR: join(folder, 'deno-cache'),
  };
}
