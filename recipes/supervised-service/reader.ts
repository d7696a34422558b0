import { Task, type ChildSpec } from 'taskloom';
import type { Ledger } from './ledger.js';

const READINGS_PER_CONNECTION = 10;

/** Stands in for a device whose connection drops every second. */
async function* connect(signal: AbortSignal): AsyncGenerator<number> {
  for (let count = 0; count < READINGS_PER_CONNECTION; count++) {
    await Task.delay(100, { signal });
    yield process.memoryUsage.rss();
  }
  throw new Error('The connection was lost.');
}

/** A long-lived task with no error handling of its own: it crashes, and gets a new connection. */
export function readerChild(ledger: Ledger): ChildSpec<AsyncGenerator<number>> {
  return {
    name: 'reader',
    init: ({ signal }) => connect(signal),
    async run({ signal }, readings) {
      for await (const reading of readings) {
        await ledger.send({ type: 'reading', reading }, { signal });
      }
    },
  };
}
