import type { IncomingMessage, RequestListener } from 'node:http';
import { describeError } from '../../core/index.js';
import type { Tracker } from '../tracking/tracker.js';
import { buildDocument } from './document.js';
import { readQuery, viewOf } from './view.js';

type Answer = readonly [status: number, type: string, body: string];

/** Answers those who come by a loopback name and bring the token. It changes nothing. */
export function createHandler(
  node: NodeJS.Process,
  tracker: Tracker,
  token: string,
): RequestListener {
  const { createHash, timingSafeEqual } = node.getBuiltinModule('node:crypto');
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const { html, policy } = buildDocument((text) => digest(text).toString('base64'));

  function answer(request: IncomingMessage): Answer {
    if (!isForLoopback(request)) return refusal(403, 'Use the address that serve() gave.');
    const [path, search] = (request.url ?? '').split(/\?(.*)/s);
    const parameters = new URLSearchParams(search);
    if (!timingSafeEqual(digest(parameters.get('token') ?? ''), digest(token))) {
      return refusal(403, 'The token is missing or wrong. Use the address that serve() gave.');
    }
    if (request.method !== 'GET') return refusal(405, 'The inspector is read-only.');
    if (path === '/') return [200, 'text/html', html];
    if (path !== '/view') return refusal(404, 'There is no such page.');
    try {
      return [200, 'application/json', JSON.stringify(viewOf(tracker, readQuery(parameters)))];
    } catch (error) {
      // A user's own scheduler may throw when it is asked about its queue.
      return refusal(500, describeError(error));
    }
  }

  return (request, response) => {
    const [status, type, body] = answer(request);
    response.writeHead(status, {
      Allow: 'GET',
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

function refusal(status: number, reason: string): Answer {
  return [status, 'text/plain', reason];
}

// Any site can point a name of its own at 127.0.0.1, but the browser then sends that name.
function isForLoopback({ headers, socket }: IncomingMessage): boolean {
  const match = /^(?:127\.0\.0\.1|localhost)(?::(\d+))?$/i.exec(headers.host ?? '');
  return match !== null && Number(match[1] ?? 80) === socket.localPort;
}
