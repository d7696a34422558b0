import { createHash } from 'node:crypto';
import { constants } from 'node:fs';
import { open } from 'node:fs/promises';
import type { RetryPolicy, TaskContext } from 'taskloom';

const CHUNK_BYTES = 256 * 1024;
// The file could have been swapped for a link or a FIFO since it was listed.
const FLAGS = constants.O_RDONLY | constants.O_NONBLOCK;

/** Under a very low `ulimit -n`, waits for other files to close. */
export const whenOutOfHandles: RetryPolicy = {
  attempts: 100,
  backoff: { initialMs: 1, maxMs: 1000, jitter: 0.5 },
  retryIf: (error) => ['EMFILE', 'ENFILE'].includes((error as NodeJS.ErrnoException).code ?? ''),
};

/** As many as there have been files open at once. */
const spareChunks: Buffer[] = [];

/** A file's SHA-256, in hex. It is read in chunks, and a cancel stops it between two. */
export async function hashFile(
  path: Buffer,
  { defer, throwIfCanceled }: TaskContext,
  { followLink, onBytes }: { followLink: boolean; onBytes: (count: number) => void },
): Promise<string> {
  const file = await open(path, followLink ? FLAGS : FLAGS | constants.O_NOFOLLOW);
  defer(() => file.close());
  if (!(await file.stat()).isFile()) throw new Error('not a regular file');
  const chunk = spareChunks.pop() ?? Buffer.allocUnsafe(CHUNK_BYTES);
  defer(() => spareChunks.push(chunk));

  const hash = createHash('sha256');
  for (;;) {
    throwIfCanceled();
    const { bytesRead } = await file.read(chunk, 0, chunk.length, null);
    if (bytesRead === 0) return hash.digest('hex');
    hash.update(chunk.subarray(0, bytesRead));
    onBytes(bytesRead);
  }
}
