import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { check, rules, type Rule } from '../../core/index.js';
import type { WorkflowClaim, WorkflowStore } from '../../workflow/index.js';
import { fileClaim } from './file-claim.js';
import { createFolderSynced, ignoring, syncFolder } from './files.js';
import { releaseLock, takeLock } from './lock.js';
import { openLivenessSocket, sweep, type LivenessSocket } from './liveness-socket.js';

// However many workflows save together, they do not use up the process's file handles.
const MOST_OPEN_FILES = 32;

const folderRule: Rule = {
  expected: "a folder's path or file URL, such as './workflows'",
  hasType: (value) => typeof value === 'string' || value instanceof URL,
  inRange: (value: string | URL) => value !== '',
};

/**
 * Keeps each workflow in a file, with atomic, synced writes. Any processes and threads of one machine
 * may share the folder, which is made on first use. It holds nothing open between claims.
 *
 * A record is `HASH.json`, where `HASH` is the SHA-256 of the id as UTF-16LE, in hex. `claims/` holds
 * the locks and sockets of present owners: leave it out of backups. An owner shows that it is alive
 * by listening on a socket there, so a dead owner's id is free at once, and a suspended one's is not.
 * The folder must be on a local file system that can hold Unix sockets, and must not be shared
 * between machines. It is tested on Linux only. On Windows it uses a named pipe.
 *
 * @example
 * ```ts
 * import { runWorkflow } from 'taskloom';
 * import { FileStore } from 'taskloom/node';
 * import { createMachine } from 'xstate';
 *
 * const reminder = createMachine({
 *   id: 'reminder',
 *   initial: 'waiting',
 *   states: { waiting: { after: { 60_000: 'due' } }, due: { type: 'final' } },
 * });
 * await runWorkflow(reminder, { id: 'tea', store: new FileStore('./workflows') }).task;
 * ```
 */
export class FileStore implements WorkflowStore {
  readonly #folder: string;
  readonly #claims: string;
  readonly #queues: Promise<unknown>[] = [];
  #callCount = 0;
  #claimCount = 0;
  #users = 0;
  #socket: Promise<LivenessSocket> | undefined = undefined;

  /** A relative path is resolved now. Nothing is read or made until the first claim. */
  constructor(folder: string | URL) {
    check('new FileStore', 'folder', folder, folderRule);
    this.#folder = resolve(typeof folder === 'string' ? folder : fileURLToPath(folder));
    this.#claims = join(this.#folder, 'claims');
  }

  /**
   * Takes `id`, from a dead owner too, or rejects with `WorkflowClaimError`. It never waits for an
   * owner, so there is nothing to cancel.
   */
  claim(id: string): Promise<WorkflowClaim> {
    check('FileStore.claim', 'id', id, rules.string);
    return this.#limit(() => this.#claim(id));
  }

  async #claim(id: string): Promise<WorkflowClaim> {
    // UTF-8 would turn every lone surrogate into the same character.
    const key = createHash('sha256').update(id, 'utf16le').digest('hex');
    const path = join(this.#folder, `${key}.json`);
    let ownFolder: string | undefined;
    const unlock = async (): Promise<void> => {
      try {
        if (ownFolder !== undefined) await releaseLock(ownFolder);
      } finally {
        await this.#leave();
      }
    };
    try {
      const { owner } = await this.#enter();
      ownFolder = await takeLock(join(this.#claims, key), `${owner}.${++this.#claimCount}`, id);
      const record = await ignoring(readFile(path, 'utf8'), 'ENOENT');
      // The last owner may have died between its rename and its sync.
      if (record !== undefined) await syncFolder(this.#folder);
      return fileClaim({ id, record, path, ownFolder, unlock, limit: (work) => this.#limit(work) });
    } catch (error) {
      // The first error is the one that explains the failure.
      await unlock().catch(() => undefined);
      throw error;
    }
  }

  /** All of this store's claims share one socket, which lasts as long as any of them. */
  #enter(): Promise<LivenessSocket> {
    this.#users++;
    return (this.#socket ??= this.#open().catch((error: unknown) => {
      this.#socket = undefined;
      throw error;
    }));
  }

  async #leave(): Promise<void> {
    if (--this.#users > 0) return;
    const socket = this.#socket;
    this.#socket = undefined;
    await (await socket)?.close();
  }

  async #open(): Promise<LivenessSocket> {
    await createFolderSynced(this.#folder);
    const socket = await openLivenessSocket(this.#claims);
    // Leftovers harm nothing, so failing to delete them must not stop a workflow.
    await sweep(this.#claims, socket.owner).catch(() => undefined);
    return socket;
  }

  #limit<T>(work: () => Promise<T>): Promise<T> {
    const queue = this.#callCount++ % MOST_OPEN_FILES;
    const result = (this.#queues[queue] ?? Promise.resolve()).then(work);
    const forget = (): undefined => undefined;
    this.#queues[queue] = result.then(forget, forget);
    return result;
  }
}
