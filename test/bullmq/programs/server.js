// node server.js URL OPTIONS: serves the queue `jobs` until its standard input closes.
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from 'taskloom/bullmq';

const handlers = {
  square: async (n) => (await sleep(n % 3), BigInt(n) ** 2n),
  /** Ends only on the server that has been told it is the last. */
  async whereverLast(_, { report, signal }) {
    report(process.pid);
    if (!process.env.LAST) await sleep(600_000, undefined, { signal });
    return process.pid;
  },
};

const [connection, options] = process.argv.slice(2);
const server = serve('jobs', handlers, { connection, ...JSON.parse(options) });
server.status$.subscribe((status) => console.log(status));
process.stdin.on('end', () => server.cancel()).resume();
await server;
