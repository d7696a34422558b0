// A lock is a folder that holds one subfolder, the owner's desk. It is taken by renaming a ready-made
// folder onto its name, which fails unless the lock is absent or empty. No desk name is used twice,
// so clearing a dead owner's desk can never evict a live one.
import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WorkflowClaimError } from '../../workflow/index.js';
import { hasCode, ignoring, removeIfEmpty } from './files.js';
import { isAlive, ownerOf } from './presence.js';

/** Takes the lock for the workflow `id`, and returns the path of its desk. */
export async function takeLock(lock: string, deskName: string, id: string): Promise<string> {
  const ready = join(dirname(lock), deskName);
  try {
    await mkdir(join(ready, deskName), { recursive: true });
    while (!(await tryRename(ready, lock))) await clearIfDead(lock, id);
    return join(lock, deskName);
  } catch (error) {
    await rm(ready, { recursive: true, force: true });
    throw error;
  }
}

export async function releaseLock(desk: string): Promise<void> {
  await clear(desk);
  await removeIfEmpty(dirname(desk));
}

async function tryRename(ready: string, lock: string): Promise<boolean> {
  try {
    await rename(ready, lock);
    return true;
  } catch (error) {
    if (hasCode(error, 'ENOTEMPTY', 'EEXIST')) return false;
    // Windows refuses any folder that is there, even an empty one.
    if (process.platform === 'win32' && hasCode(error, 'EPERM')) return false;
    throw error;
  }
}

async function clearIfDead(lock: string, id: string): Promise<void> {
  for (const deskName of (await ignoring(readdir(lock), 'ENOENT')) ?? []) {
    const owner = ownerOf(deskName);
    if (owner !== undefined && (await isAlive(dirname(lock), owner))) {
      throw new WorkflowClaimError(id, 'taken', { owner: `process ${parseInt(owner, 10)}` });
    }
    await clear(join(lock, deskName));
  }
  await removeIfEmpty(lock);
}

function clear(desk: string): Promise<void> {
  return rm(desk, { recursive: true, force: true, maxRetries: 3 });
}
