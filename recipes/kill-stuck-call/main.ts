// Kills a blocking native call at its deadline. The next call runs on a new process.
//
//   node --import tsx recipes/kill-stuck-call/main.ts
import { TaskTimeoutError } from 'taskloom';
import { WorkerPool } from 'taskloom/node';
import type * as handlers from './handlers.js';

await using pool = new WorkerPool<typeof handlers>(new URL('./handlers.ts', import.meta.url), {
  size: 1,
  // Only a process can be killed inside a native call.
  isolation: 'process',
  // The handler never looks at its signal, so there is no point in waiting for it.
  graceMs: 0,
});

const stuck = pool.run('deriveKey', { secret: 'password', rounds: 2e9 }, { timeoutMs: 300 });
const next = pool.run('deriveKey', { secret: 'password', rounds: 4096 });

try {
  await stuck;
} catch (error) {
  if (!(error instanceof TaskTimeoutError)) throw error;
  console.log(`Killed: ${error.message}`);
}
console.log(`The next call worked: ${(await next).toString('hex')}`);
