import { builtinModule, InvalidTaskStateError } from '../../core/index.js';

/** Where `bun build --compile` keeps a program's files. */
const BUN_EMBEDDED_PATH = /^(\/\$bunfs|B:[\\/]~BUN)/;

interface Runtimes {
  Bun?: { main: string };
  Deno?: { build: { standalone?: boolean } };
}

/** There `process.execPath` is the program itself, so each worker would start more without end. */
export function refuseSingleExecutable(call: string): void {
  if (!isSingleExecutable()) return;
  throw new InvalidTaskStateError(
    `${call}: a single executable cannot start a worker process. Use isolation: 'thread'.`,
  );
}

function isSingleExecutable(): boolean {
  const { Bun, Deno } = globalThis as Runtimes;
  if (Bun !== undefined) return BUN_EMBEDDED_PATH.test(Bun.main);
  if (Deno !== undefined) return Deno.build.standalone === true;
  return builtinModule<typeof import('node:sea')>('node:sea')?.isSea() === true;
}
