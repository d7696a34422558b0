import { readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { embeddedWorker } from './embedded-worker.js';

/** What a worker starts with: a file, or else code that is sent to it. */
export type WorkerEntry =
  | { readonly path: string; readonly code?: undefined }
  | { readonly path?: undefined; readonly code: string };

let entry: WorkerEntry | undefined;

/**
 * The package's worker file is best, as it shares its modules with handlers that import the package.
 * A bundler leaves that file behind, so this code also carries a copy of it.
 */
export function workerEntry(): WorkerEntry {
  if (embeddedWorker === undefined) return { path: join(dirname(ownPath()), 'worker/main.ts') };
  return (entry ??= findWorkerFile(embeddedWorker.firstLine) ?? { code: embeddedWorker.code });
}

function findWorkerFile(firstLine: string): WorkerEntry | undefined {
  try {
    const path = join(dirname(ownPath()), `worker${extname(ownPath())}`);
    // Beside a bundle, a file of that name is someone else's.
    return readFileSync(path, 'utf8').startsWith(firstLine) ? { path } : undefined;
  } catch {
    // There is no such file, or the bundle does not know where it is.
    return undefined;
  }
}

// Not `new URL(path, import.meta.url)`, which bundlers take for an asset to copy.
function ownPath(): string {
  return fileURLToPath(import.meta.url);
}
