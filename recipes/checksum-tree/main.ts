// Hashes every regular file under a folder, and prints what `sha256sum` would.
//
//   npm start --silent -- [DIR]
//
// It follows a symbolic link only if that is DIR itself. It exits with 1 if anything was unreadable,
// and with 130 on Ctrl-C.
import { stat } from 'node:fs/promises';
import { isAbsolute, join, relative } from 'node:path';
import { Pipeline, Task } from 'taskloom';
import { shutdownSignal } from 'taskloom/node';
import { checksumLine, complaint, showBytes, showFiles } from './format.js';
import { hashFile, whenOutOfHandles } from './hash.js';
import { ProgressBar, type Tally } from './progress-bar.js';
import { walk } from './walk.js';

const USAGE = `Usage: npm start --silent -- [DIR]
//
// It follows a symbolic link only if that is DIR itself. It exits with 1 if anything was unreadable,
// and with 130 on Ctrl-C.
Prints the SHA-256 of each regular file under DIR (default: this project's node_modules).
`;

const signal = shutdownSignal();
const tally: Tally = { hashed: 0, bytes: 0, found: 0 };
const complaints: string[] = [];

function onUnreadable(error: unknown, path: Buffer): void {
  complaints.push(complaint(path, error));
}

async function checksumTree(root: Buffer, isFolder: boolean): Promise<void> {
  using bar = process.stderr.isTTY ? new ProgressBar(tally) : undefined;
  await using _counting = bar && isFolder ? countFiles(root) : undefined;
  bar?.draw();
  const reading = { followLink: !isFolder, onBytes: (count: number) => (tally.bytes += count) };

  await Pipeline.from(isFolder ? walk(root, { signal, onUnreadable }) : [root], { signal })
    .map(
      async (path, context) => {
        const digest = await hashFile(path, context, reading);
        tally.hashed++;
        return checksumLine(digest, path);
      },
      // The capacity lets small files go on while a large one holds up the output.
      {
        name: 'hash',
        concurrency: 8,
        capacity: 1024,
        retry: whenOutOfHandles,
        onError: onUnreadable,
      },
    )
    .batch({ size: 256, maxWaitMs: 50 })
    .forEach(
      (lines, { signal }) => {
        if (process.stdout.isTTY) bar?.erase();
        return Task.fromCallback((done) => process.stdout.write(Buffer.concat(lines), done), {
          signal,
        });
      },
      { name: 'print' },
    );
}

// The pipeline reads only as far ahead as it has room for, so the bar's total takes a second walk.
function countFiles(root: Buffer): Task<void> {
  return Task.run(({ signal }) =>
    Pipeline.from(walk(root, { signal, onUnreadable: () => undefined }), { signal }).forEach(
      () => tally.found++,
    ),
  );
}

/** Gives the exit code. */
async function main([given, ...extra]: string[]): Promise<number> {
  const wantsHelp = given === '--help' || given === '-h';
  if (wantsHelp || extra.length > 0) {
    (wantsHelp ? process.stdout : process.stderr).write(USAGE);
    return wantsHelp ? 0 : 2;
  }
  // npm runs a script in the project's folder, but DIR is meant from where the command was typed.
  const base = process.env.INIT_CWD ?? process.cwd();
  const dir = given ?? (relative(base, join(import.meta.dirname, '../../node_modules')) || '.');
  const root = Buffer.from(dir);
  let isFolder: boolean;
  try {
    if (!isAbsolute(dir)) process.chdir(base);
    isFolder = (await stat(root)).isDirectory();
  } catch (error) {
    process.stderr.write(complaint(root, error));
    return 1;
  }

  const startedAt = performance.now();
  try {
    await checksumTree(root, isFolder);
  } catch (error) {
    const { cause } = error as Error;
    // The reader, such as `head`, has all that it wants.
    if ((cause as NodeJS.ErrnoException | undefined)?.code === 'EPIPE') return 0;
    if (!signal.aborted) onUnreadable(cause ?? error, Buffer.from('standard output'));
  }
  process.stderr.write(complaints.sort().join(''));
  if (process.stderr.isTTY) process.stderr.write(summary(performance.now() - startedAt));
  if (signal.aborted) return (signal.reason as Error).cause === 'SIGTERM' ? 143 : 130;
  return complaints.length > 0 ? 1 : 0;
}

function summary(ms: number): string {
  const work = `${showFiles(tally.hashed)} (${showBytes(tally.bytes)}) in ${(ms / 1000).toFixed(1)} s`;
  const failed = complaints.length > 0 ? `; ${complaints.length.toLocaleString('en')} failed` : '';
  return `${signal.aborted ? 'Canceled after' : 'Hashed'} ${work}${failed}.\n`;
}

// A failed write also reaches its callback, which is where it is handled.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);
process.exitCode = await main(process.argv.slice(2));
// After a cancel, output that a stalled reader has not taken must not keep the program alive.
if (signal.aborted) process.stderr.write('', () => process.exit());
