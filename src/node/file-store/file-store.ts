import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { check, rules, type Rule } from '../../core/index.js';
import type { WorkflowClaim, WorkflowStore } from '../../workflow/index.js';
import { fileClaim } from './file-claim.js';
import { createFolderSynced, ignoring, syncFolder } from './files.js';
import { releaseLock, takeLock } from './lock.js';
import { openPresence, sweep, type Presence } from './presence.js';

// However many workflows save together, they do not use up the process's file handles.
const LANES = 32;

const folderRule: Rule = {
  expected: "a folder's path or file URL, such as './workflows'",
  hasType: (value) => typeof value === 'string' || value instanceof URL,
  inRange: (value: string | URL) => value !== '',
};

/**
 * Keeps each workflow in a file, with atomic, synced writes. Any processes and threads of one machine
 * may share the folder, which is made on first use. It holds nothing open between claims.
 */
export class FileStore implements WorkflowStore {
  readonly #folder: string;
  readonly #claims: string;
  readonly #lanes: Promise<unknown>[] = [];
  #turns = 0;
  #desks = 0;
  #users = 0;
  #presence: Promise<Presence> | undefined = undefined;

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
    let desk: string | undefined;
    const unlock = async (): Promise<void> => {
      try {
        if (desk !== undefined) await releaseLock(desk);
      } finally {
        await this.#leave();
      }
    };
    try {
      const { owner } = await this.#enter();
      desk = await takeLock(join(this.#claims, key), `${owner}.${++this.#desks}`, id);
      const record = await ignoring(readFile(path, 'utf8'), 'ENOENT');
      // The last owner may have died between its rename and its sync.
      if (record !== undefined) await syncFolder(this.#folder);
      return fileClaim({ id, record, path, desk, unlock, limit: (work) => this.#limit(work) });
    } catch (error) {
      // The first error is the one that explains the failure.
      await unlock().catch(() => undefined);
      throw error;
    }
  }

  /** All of this store's claims share one presence, which lasts as long as any of them. */
  #enter(): Promise<Presence> {
    this.#users++;
    return (this.#presence ??= this.#open().catch((error: unknown) => {
      this.#presence = undefined;
      throw error;
    }));
  }

  async #leave(): Promise<void> {
    if (--this.#users > 0) return;
    const presence = this.#presence;
    this.#presence = undefined;
    await (await presence)?.close();
  }

  async #open(): Promise<Presence> {
    await createFolderSynced(this.#folder);
    const presence = await openPresence(this.#claims);
    // Litter harms nothing, so failing to clear it must not stop a workflow.
    await sweep(this.#claims, presence.owner).catch(() => undefined);
    return presence;
  }

  #limit<T>(work: () => Promise<T>): Promise<T> {
    const lane = this.#turns++ % LANES;
    const result = (this.#lanes[lane] ?? Promise.resolve()).then(work);
    const forget = (): undefined => undefined;
    this.#lanes[lane] = result.then(forget, forget);
    return result;
  }
}
