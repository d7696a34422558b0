// Orders as a service. Kill it at any point and start it again: every order carries on by itself.
//
//   npm run orders -- [--store FILE-OR-POSTGRES-URL] [--port 8080] [--folder DIR]
//     [--approval-ms 86400000] [--fail reserve|charge|ship|refund|release]
//
//   curl -X PUT localhost:8080/orders/o1
//   curl -X POST localhost:8080/orders/o1/approve
//   curl localhost:8080/orders/o1
//
// To see an order fail, start it with --fail refund and reject one. Start it again without that,
// and press Retry in the console. It has no login, so it listens on this machine only.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { serveWorkflows, WorkflowClient } from 'taskloom';
import { shutdownSignal } from 'taskloom/node';
import { PostgresStore } from 'taskloom/postgres';
import { SqliteStore } from 'taskloom/sqlite';
import { orderMachine } from './machine.js';
import { orderRoutes } from './routes.js';
import { fileServices } from './services.js';

/** The orders that a killed process was working on go on within twice this. */
const LEASE_MS = 3000;

async function main(): Promise<void> {
  const { values } = parseArgs({
    options: {
      store: { type: 'string' },
      port: { type: 'string', default: '8080' },
      folder: { type: 'string', default: join(tmpdir(), 'taskloom-orders') },
      'approval-ms': { type: 'string', default: '86400000' },
      fail: { type: 'string' },
    },
  });
  const approvalMs = Number(values['approval-ms']);
  if (!(approvalMs >= 0)) throw new RangeError('--approval-ms must be a number, 0 or more.');
  mkdirSync(values.folder, { recursive: true });

  const place = values.store ?? join(values.folder, 'orders.db');
  const isUrl = /^postgres(ql)?:/.test(place);
  await using store = isUrl
    ? new PostgresStore({ connection: place })
    : new SqliteStore({ database: place });

  const machines = {
    order: orderMachine(fileServices(join(values.folder, 'effects'), values.fail)),
  };
  await using host = serveWorkflows(machines, {
    store,
    leaseMs: LEASE_MS,
    signal: shutdownSignal(),
  });

  const server = createServer(orderRoutes(new WorkflowClient({ store }), approvalMs));
  await once(server.listen(Number(values.port), '127.0.0.1'), 'listening');
  console.log(`Orders:  http://127.0.0.1:${(server.address() as AddressInfo).port}/orders`);
  // In a project that has installed the package, the command is `npx taskloom`.
  console.log(`Console: node dist/cli.js workflows console --store ${isUrl ? 'URL' : place}`);
  try {
    await host;
  } finally {
    await once(server.close(), 'close');
  }
}

try {
  await main();
} catch (error) {
  console.error(String(error));
  process.exitCode = 1;
}
