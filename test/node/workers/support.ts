import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WorkerPool } from 'taskloom/node';
import { afterEach, onTestFinished, vi } from 'vitest';

export const handlersUrl = new URL('./handlers.mjs', import.meta.url);
export const isolations = ['thread', 'process'] as const;

const pools: WorkerPool[] = [];
afterEach(() => Promise.all(pools.splice(0).map((pool) => pool.dispose())));

/** A pool that is disposed when the test ends. */
export function poolOf(options, url: URL | string = handlersUrl) {
  const pool = new WorkerPool(url, options);
  pools.push(pool);
  return pool;
}

/** A folder with these files, removed when the test ends. */
export function folderWith(files: Record<string, string> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom workers #'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function isAlive(pid: number) {
  try {
    process.kill(pid, 0);
    // A container's first process may leave the dead unreaped.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

export const eventually = <T>(look: () => T) =>
  vi.waitUntil(look, { timeout: 30_000, interval: 5 });

export const allEnded = (pids: number[]) => eventually(() => !pids.some(isAlive));
