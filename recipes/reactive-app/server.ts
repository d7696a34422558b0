// A slow API for the page to call. It stores nothing but a count.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const zones = Intl.supportedValuesOf('timeZone').map((zone) => zone.replaceAll('_', ' '));
let orders = 0;

async function answer(request: IncomingMessage): Promise<unknown> {
  const { pathname, searchParams } = new URL(request.url ?? '/', 'http://localhost');
  const body = await text(request);
  switch (`${request.method} ${pathname}`) {
    case 'GET /zones': {
      const query = (searchParams.get('query') ?? '').trim().toLowerCase();
      await sleep(query === '' ? 0 : 1200 / query.length);
      return zones.filter((zone) => zone.toLowerCase().includes(query));
    }
    case 'POST /orders':
      await sleep(800);
      if (body.trim() === '') throw new Error('Say what you would like to order.');
      return ++orders;
    case 'PUT /draft':
      return sleep(700, body);
    case 'PUT /parts':
      return sleep(120, true);
    default:
      throw new Error('There is no such route.');
  }
}

export function serveApi(request: IncomingMessage, response: ServerResponse): void {
  answer(request).then(
    (value) => response.setHeader('Content-Type', 'application/json').end(JSON.stringify(value)),
    (error: Error) => response.writeHead(400, { 'Content-Type': 'text/plain' }).end(error.message),
  );
}
