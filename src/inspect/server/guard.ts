// The server behind every page that the library serves: loopback only, with a token in the address.
import type { IncomingMessage, RequestListener, Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describeError } from '../../core/index.js';
import { buildDocument, type Page } from './document.js';

const LOOPBACK = '127.0.0.1';
const TOKEN_BYTES = 24;
const MAX_BODY_BYTES = 1024 * 1024;

/** A request that has passed the guard. `body` is empty for a GET. */
export interface GuardedRequest {
  readonly query: URLSearchParams;
  readonly body: string;
}

/** What a guarded server offers. */
export interface Site {
  /** Served at `/`. */
  readonly page: Page;
  /**
   * By method and path, such as `'GET /view'` or `'POST /cancel'`. The result is sent as JSON, and a
   * throw as a 500 in plain text.
   */
  readonly routes: Readonly<Record<string, (request: GuardedRequest) => unknown>>;
}

/** A guarded server that is listening. */
export interface GuardedServer {
  /** The page's address, token included. */
  readonly url: string;
  readonly port: number;
  /** Lets the process exit while the server is open. */
  unref(): void;
  /** Closes the port and every connection. */
  close(): void;
}

type Reply = readonly [status: number, type: string, body: string];

/** Serves `site` on loopback, to callers with the right host name, origin and token. Needs Node. */
export async function listenGuarded(site: Site, port = 0): Promise<GuardedServer> {
  const token = process.getBuiltinModule('node:crypto').randomBytes(TOKEN_BYTES).toString('hex');
  const server = process.getBuiltinModule('node:http').createServer(createListener(site, token));
  await new Promise<void>((resolve, reject) =>
    server.on('error', reject).listen(port, LOOPBACK, resolve),
  );
  return handleOf(server, token);
}

function handleOf(server: Server, token: string): GuardedServer {
  const { port } = server.address() as AddressInfo;
  return {
    url: `http://${LOOPBACK}:${port}/?token=${token}`,
    port,
    unref: () => void server.unref().on('connection', (socket) => socket.unref()),
    close: () => server.close().closeAllConnections(),
  };
}

function createListener({ page, routes }: Site, token: string): RequestListener {
  const { createHash, timingSafeEqual } = process.getBuiltinModule('node:crypto');
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const { html, policy } = buildDocument(page, (text) => digest(text).toString('base64'));
  const methods = new Set(['GET', ...Object.keys(routes).map((route) => route.split(' ')[0])]);

  async function answer(request: IncomingMessage): Promise<Reply> {
    if (!isFromOwnPage(request)) return refusal(403, 'Use the address that you were given.');
    const [path, search] = (request.url ?? '').split(/\?(.*)/s);
    const query = new URLSearchParams(search);
    if (!timingSafeEqual(digest(query.get('token') ?? ''), digest(token))) {
      return refusal(403, 'The token is missing or wrong. Use the address that you were given.');
    }
    if (!methods.has(request.method)) return refusal(405, 'That method is not allowed.');
    const name = `${request.method} ${path}`;
    if (name === 'GET /') return [200, 'text/html', html];
    const route = routes[name];
    if (route === undefined) return refusal(404, 'There is no such page.');
    const body = await readBody(request);
    if (body === undefined) return refusal(413, 'The request is larger than 1 MiB.');
    return [200, 'application/json', JSON.stringify((await route({ query, body })) ?? null)];
  }

  return async (request, response) => {
    const [status, type, body] = await answer(request).catch((error: unknown) =>
      refusal(500, describeError(error)),
    );
    response.writeHead(status, {
      Allow: [...methods].join(', '),
      'Content-Type': `${type}; charset=utf-8`,
      'Content-Security-Policy': policy,
      'Cache-Control': 'no-store',
      'Cross-Origin-Resource-Policy': 'same-origin',
      'Referrer-Policy': 'no-referrer',
      'X-Content-Type-Options': 'nosniff',
    });
    response.end(body);
  };
}

function refusal(status: number, reason: string): Reply {
  return [status, 'text/plain', reason];
}

// Any site can point a name of its own at 127.0.0.1, but the browser then sends that name as the
// host. A request that another site's page makes carries that site as its origin.
function isFromOwnPage({ headers: { host = '', origin }, socket }: IncomingMessage): boolean {
  const match = /^(?:127\.0\.0\.1|localhost)(?::(\d+))?$/i.exec(host);
  if (match === null || Number(match[1] ?? 80) !== socket.localPort) return false;
  return origin === undefined || origin === `http://${host.toLowerCase()}`;
}

/** `undefined` if the body is too large. The rest is read and dropped, so the reply still arrives. */
async function readBody(request: IncomingMessage): Promise<string | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((size += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  return size > MAX_BODY_BYTES ? undefined : Buffer.concat(chunks).toString();
}
