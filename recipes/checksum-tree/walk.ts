import type { Dirent } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { withRetry } from 'taskloom';
import { whenOutOfHandles } from './hash.js';

const SLASH = Buffer.from('/');

export interface WalkOptions {
  signal: AbortSignal;
  onUnreadable(error: unknown, folder: Buffer): void;
}

/**
 * The regular files under `root`, in the byte order of their paths. Symbolic links are not followed.
 * Paths are bytes, as a name need not be UTF-8.
 */
export async function* walk(root: Buffer, options: WalkOptions): AsyncGenerator<Buffer> {
  const ahead = await list(root, options);
  for (let path = ahead.pop(); path !== undefined; path = ahead.pop()) {
    if (!endsInSlash(path)) yield path;
    else for (const inner of await list(path.subarray(0, -1), options)) ahead.push(inner);
  }
}

/** A folder's files and folders, last first. Folders end in a slash, so they sort as paths do. */
async function list(folder: Buffer, { signal, onUnreadable }: WalkOptions): Promise<Buffer[]> {
  const read = (): Promise<Dirent<Buffer>[]> =>
    readdir(folder, { encoding: 'buffer', withFileTypes: true });
  const entries = await withRetry(read, { ...whenOutOfHandles, signal }).catch((error: unknown) => {
    signal.throwIfAborted();
    onUnreadable(error, folder);
    return [];
  });
  const prefix = endsInSlash(folder) ? [folder] : [folder, SLASH];
  return entries
    .filter((entry) => entry.isFile() || entry.isDirectory())
    .map((entry) => Buffer.concat([...prefix, entry.name, ...(entry.isFile() ? [] : [SLASH])]))
    .sort((a, b) => b.compare(a));
}

function endsInSlash(path: Buffer): boolean {
  return path.at(-1) === SLASH[0];
}
