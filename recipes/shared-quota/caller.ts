// One replica of a service. It calls the API as often as the limit that all replicas share allows.
import { Task } from 'taskloom';
import { SharedScheduler } from 'taskloom/redis';
import { QUOTA } from './api.js';

// The scheduler counts a call when it starts, and the API when it arrives. The margin is for the
// difference between a slow journey and a quick one.
const MARGIN_MS = 400;
const CALLS_AT_ONCE = 4;

const { API_URL, REDIS_CONNECTION = '""' } = process.env;

async function call(path: string, signal: AbortSignal): Promise<void> {
  await (await fetch(`${API_URL}${path}`, { signal })).arrayBuffer();
}

// This process must not outlive main.ts.
const stop = new AbortController();
const { signal } = stop;
process.on('disconnect', () => stop.abort());
if (!process.connected) stop.abort();

try {
  await using scheduler = new SharedScheduler('shared-quota', {
    connection: JSON.parse(REDIS_CONNECTION) as string | { path: string },
    rate: { limit: QUOTA.limit, intervalMs: QUOTA.intervalMs + MARGIN_MS },
  });

  async function keepCalling(): Promise<never> {
    for (;;) await Task.run((context) => call('/work', context.signal), { scheduler, signal });
  }

  // Opening the connections first keeps the first journeys as quick as the rest.
  await Promise.all(Array.from({ length: CALLS_AT_ONCE }, () => call('/health', signal)));
  process.send?.('ready');
  await Task.from(new Promise((resolve) => process.once('message', resolve)), { signal });
  await Promise.all(Array.from({ length: CALLS_AT_ONCE }, keepCalling));
} catch (error) {
  if (!signal.aborted) {
    process.send?.({ problem: (error as Error).message });
  }
}
