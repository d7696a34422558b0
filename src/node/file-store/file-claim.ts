import { access, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { WorkflowClaimError, type WorkflowClaim } from '../../workflow/index.js';
import { hasCode, ignoring, syncFolder, writeSynced } from './files.js';

export interface ClaimParts {
  readonly id: string;
  readonly record: string | undefined;
  /** The record's file. */
  readonly path: string;
  /** Every write passes through this folder, so taking it away fences the owner off. */
  readonly ownFolder: string;
  /** Runs work that opens files, when there is room for it. */
  readonly limit: <T>(work: () => Promise<T>) => Promise<T>;
  readonly unlock: () => Promise<void>;
}

export function fileClaim({
  id,
  record,
  path,
  ownFolder,
  limit,
  unlock,
}: ClaimParts): WorkflowClaim {
  const lost = new AbortController();
  const draft = join(ownFolder, 'draft');
  let released: Promise<void> | undefined;

  async function change(write: () => Promise<void>): Promise<void> {
    if (released !== undefined) throw new WorkflowClaimError(id, 'lost');
    try {
      await write();
      await syncFolder(dirname(path));
    } catch (cause) {
      if (!hasCode(cause, 'ENOENT')) throw cause;
      lost.abort(new WorkflowClaimError(id, 'lost', { cause }));
      throw lost.signal.reason;
    }
  }

  async function replace(text: string): Promise<void> {
    await writeSynced(draft, text);
    await rename(draft, path);
  }

  async function discard(): Promise<void> {
    await ignoring(rename(path, draft), 'ENOENT');
    await access(ownFolder);
    await rm(draft, { force: true });
  }

  const release = (): Promise<void> => (released ??= unlock());
  return {
    record,
    lost: lost.signal,
    save: (text) => limit(() => change(() => replace(text))),
    remove: () => limit(() => change(discard)),
    release,
    [Symbol.asyncDispose]: release,
  };
}
