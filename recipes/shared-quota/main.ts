// Three processes share one API quota, and one of them is killed. None of the calls gets a 429.
//
//   node --import tsx recipes/shared-quota/main.ts                          starts its own redis-server
//   node --import tsx recipes/shared-quota/main.ts redis://127.0.0.1:6379   uses yours
import { fork, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Task, TaskCanceledError, type TaskContext } from 'taskloom';
import { shutdownSignal } from 'taskloom/node';
import { Api, QUOTA } from './api.js';

const CALLERS = 3;
const KILL_AT_CALL = 1.5 * QUOTA.limit;
const END_AT_CALL = 3 * QUOTA.limit;

/** Kills the process, and waits for it, when the calling task ends. */
function own(child: ChildProcess, { defer }: TaskContext): ChildProcess {
  defer(async () => child.kill('SIGKILL') && (await once(child, 'exit')));
  return child;
}

async function startRedis(context: TaskContext): Promise<{ path: string }> {
  const folder = await mkdtemp(join(tmpdir(), 'shared-quota-'));
  context.defer(() => rm(folder, { recursive: true }));
  const path = join(folder, 'redis.sock');
  const flags = ['--port', '0', '--unixsocket', path, '--dir', folder, '--save', ''];
  const child = spawn('redis-server', flags, { stdio: 'ignore' });
  await once(child, 'spawn').catch((cause: unknown) => {
    throw new Error('redis-server is not on the PATH. Install it, or pass a Redis URL.', { cause });
  });
  own(child, context);
  return { path };
}

async function main(context: TaskContext): Promise<string> {
  const api = new Api();
  const API_URL = await api.listen();
  context.defer(() => api[Symbol.asyncDispose]());
  const connection = process.argv[2] ?? (await startRedis(context));
  // The URL can hold a password, which other users could read among a process's arguments.
  const env = { ...process.env, API_URL, REDIS_CONNECTION: JSON.stringify(connection) };
  const callers = Array.from({ length: CALLERS }, () =>
    own(fork(new URL('./caller.ts', import.meta.url), { env }), context),
  );
  const failure = new Promise<never>((_, reject) => {
    for (const caller of callers) {
      caller.on(
        'message',
        ({ problem }: { problem?: string }) => problem && reject(new Error(problem)),
      );
      caller.on('exit', (code) => code && reject(new Error('A caller has crashed.')));
    }
  });

  async function play(): Promise<void> {
    const { signal } = context;
    await Promise.all(callers.map((caller) => once(caller, 'message', { signal })));
    for (const caller of callers) caller.send('start');
    console.log(`${CALLERS} processes share ${QUOTA.limit} calls in any ${QUOTA.intervalMs} ms.`);
    await api.whenAccepted(KILL_AT_CALL, signal);
    callers[0]?.kill('SIGKILL');
    console.log('Killed one of them.');
    await api.whenAccepted(END_AT_CALL, signal);
  }

  await Promise.race([play(), failure]);
  const percent = Math.floor(api.shareUsed * 100);
  const summary = `${api.accepted.length} calls, ${api.refused} answered 429, ${percent}% of the quota used.`;
  if (api.refused > 0 || percent < 90) throw new Error(summary);
  return summary;
}

try {
  console.log(await Task.run(main, { signal: shutdownSignal() }));
} catch (error) {
  const canceled = error instanceof TaskCanceledError;
  if (!canceled) console.error(`shared-quota: ${(error as Error).message}`);
  process.exitCode = canceled ? 130 : 1;
}
