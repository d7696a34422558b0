// A lock is a folder that holds one subfolder, the owner's own. It is taken by renaming a ready-made
// folder onto its name, which fails unless the lock is absent or empty. No such name is used twice,
// so clearing a dead owner's folder can never evict a live one.
import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WorkflowClaimError } from '../../workflow/index.js';
import { hasCode, ignoring, removeIfEmpty } from './files.js';
import { isAlive, ownerOf } from './liveness-socket.js';

/** Takes the lock for the workflow `id`, and returns the path of the owner's folder. */
export async function takeLock(lock: string, claimName: string, id: string): Promise<string> {
  const ready = join(dirname(lock), claimName);
  try {
    await mkdir(join(ready, claimName), { recursive: true });
    while (!(await tryRename(ready, lock))) await clearIfDead(lock, id);
    return join(lock, claimName);
  } catch (error) {
    await rm(ready, { recursive: true, force: true });
    throw error;
  }
}

export async function releaseLock(ownFolder: string): Promise<void> {
  await clear(ownFolder);
  await removeIfEmpty(dirname(ownFolder));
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
  for (const claimName of (await ignoring(readdir(lock), 'ENOENT')) ?? []) {
    const owner = ownerOf(claimName);
    if (owner !== undefined && (await isAlive(dirname(lock), owner))) {
      throw new WorkflowClaimError(id, 'taken', { owner: `process ${parseInt(owner, 10)}` });
    }
    await clear(join(lock, claimName));
  }
  await removeIfEmpty(lock);
}

function clear(ownFolder: string): Promise<void> {
  return rm(ownFolder, { recursive: true, force: true, maxRetries: 3 });
}
