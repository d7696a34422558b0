// Counts the primes below two million, in parts, with one module of handlers.
//
//   node --import tsx recipes/remote-jobs/main.ts                          in this process
//   node --import tsx recipes/remote-jobs/main.ts redis://127.0.0.1:6379   on three server processes
import { fork } from 'node:child_process';
import { LocalExecutor, Task, TaskCanceledError, type Executor, type TaskContext } from 'taskloom';
import { RemoteExecutor } from 'taskloom/bullmq';
import { shutdownSignal } from 'taskloom/node';
import * as handlers from './handlers.js';

const BELOW = 2_000_000;
const PART = 20_000;
const SERVERS = 3;

type Handlers = typeof handlers;

async function count(executor: Executor<Handlers>, signal: AbortSignal): Promise<string> {
  const parts = Array.from({ length: BELOW / PART }, (_, index) =>
    executor.run('countPrimes', { from: index * PART, to: (index + 1) * PART }, { signal }),
  );
  const counts = await Task.whenAll(parts);
  const primes = counts.reduce((sum, part) => sum + part.primes, 0);
  const pids = new Set(counts.map((part) => part.pid));
  const where = pids.has(process.pid) ? 'this process' : `${pids.size} server processes`;
  return `${primes} primes below ${BELOW}, counted in ${parts.length} parts by ${where}.`;
}

/** Resolves once the server is taking jobs. It is drained when the calling task ends. */
function startServer(url: string, { defer }: TaskContext): Promise<unknown> {
  // The URL can hold a password, which other users could read among a process's arguments.
  const env = { ...process.env, REDIS_URL: url };
  const child = fork(new URL('./server.ts', import.meta.url), { env });
  const exited = new Promise((resolve) => child.once('exit', resolve));
  defer(() => {
    if (child.connected) child.disconnect();
    return exited;
  });
  return new Promise((resolve, reject) => {
    child.once('message', resolve);
    void exited.then(() => reject(new Error('A server did not start.')));
  });
}

async function main(context: TaskContext): Promise<string> {
  const [url] = process.argv.slice(2);
  if (url === undefined) return count(new LocalExecutor(handlers), context.signal);

  const executor = new RemoteExecutor<Handlers>('primes', { connection: url });
  context.defer(() => executor.dispose());
  const servers = Array.from({ length: SERVERS }, () => startServer(url, context));
  await Task.from(Promise.all(servers), { signal: context.signal });
  return count(executor, context.signal);
}

try {
  console.log(await Task.run(main, { signal: shutdownSignal() }));
} catch (error) {
  const canceled = error instanceof TaskCanceledError;
  if (!canceled) console.error(`remote-jobs: ${(error as Error).message}`);
  process.exitCode = canceled ? 130 : 1;
}
