// node --import tsx recipes/remote-jobs/server.ts, with REDIS_URL set, on as many machines as you like.
import { serve } from 'taskloom/bullmq';
import { shutdownSignal } from 'taskloom/node';
import * as handlers from './handlers.js';

try {
  const connection = process.env.REDIS_URL ?? '';
  const server = serve('primes', handlers, {
    connection,
    concurrency: 1,
    signal: shutdownSignal(),
  });
  // When main.ts starts this, it waits to hear that the server is up, and must not be outlived.
  server.status$.subscribe((status) => {
    if (status === 'running' && process.connected) process.send?.('serving');
  });
  process.on('disconnect', () => server.cancel());
  if (process.connected === false) server.cancel();
  await server;
} catch (error) {
  console.error(`remote-jobs: ${(error as Error).message}`);
  process.exitCode = 1;
}
if (process.connected) process.disconnect();
