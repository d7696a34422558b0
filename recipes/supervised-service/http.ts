import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import type { ChildSpec, Supervisor } from 'taskloom';
import { jobChild } from './job.js';
import type { Ledger } from './ledger.js';

const LONGEST_BODY = 1_000_000;

type Answer = [status: number, body: unknown];

/** A long-lived task that owns the server. */
export function httpChild(port: number, supervisor: Supervisor, ledger: Ledger): ChildSpec<Server> {
  let lastId = 0;

  async function startJob(request: IncomingMessage): Promise<Answer> {
    if (!(Number(request.headers['content-length']) <= LONGEST_BODY)) {
      return [413, { error: `Give a Content-Length of at most ${LONGEST_BODY}.` }];
    }
    const body = await text(request);
    const id = ++lastId;
    return supervisor.add(jobChild(id, body, ledger)).then(
      () => [202, { id }],
      () => [503, { error: 'The service is shutting down.' }],
    );
  }

  async function answer(request: IncomingMessage): Promise<Answer> {
    const route = `${request.method} ${request.url}`;
    if (route === 'POST /jobs') return startJob(request);
    const { jobs, reading } = await ledger.ask({ type: 'read' }, { timeoutMs: 5000 });
    if (route === 'GET /status') return [200, { reading, children: supervisor.children() }];
    const job = jobs.get(Number(/^GET \/jobs\/(\d+)$/.exec(route)?.[1]));
    return job === undefined ? [404, { error: 'There is nothing here.' }] : [200, job];
  }

  return {
    name: 'http',
    async init({ defer }) {
      const server = createServer(async (request, response) => {
        const [status, body] = await answer(request).catch((error: unknown): Answer => {
          console.error(`http: ${String(error)}`);
          return [500, { error: 'The request failed.' }];
        });
        response.writeHead(status, { 'content-type': 'application/json', connection: 'close' });
        response.end(`${JSON.stringify(body)}\n`);
      });
      defer(async () => {
        // Requests that are under way get a second to end.
        const cutOff = setTimeout(() => server.closeAllConnections(), 1000);
        await new Promise((resolve) => server.close(resolve));
        clearTimeout(cutOff);
      });
      await once(server.listen(port, '127.0.0.1'), 'listening');
      console.log(`listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`);
      return server;
    },
    // It ends with the server's error, which is a crash, or with the signal.
    run: ({ signal }, server) => once(server, 'close', { signal }),
  };
}
