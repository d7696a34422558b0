import { expect, it, onTestFinished, vi } from 'vitest';
import { listenGuarded } from '../../src/inspect/index.js';

const page = { title: 'Test', style: '', body: '', script: '' };

async function serveAction(action) {
  const server = await listenGuarded({ page, routes: { 'POST /act': action } });
  onTestFinished(server.close);
  const post = (init = {}) => fetch(server.url.replace('/?', '/act?'), { method: 'POST', ...init });
  return { post, origin: new URL(server.url).origin };
}

it('hands a route the body, and sends its result as JSON and its error as text', async () => {
  const { post } = await serveAction(async ({ body }) => JSON.parse(body).name);
  expect(await (await post({ body: '{"name":"<b>"}' })).json()).toBe('<b>');
  expect(await (await post({ body: '{}' })).json()).toBeNull();
  const { status, headers } = await post({ body: '<b>' });
  expect([status, headers.get('content-type')]).toEqual([500, 'text/plain; charset=utf-8']);
});

it('runs no action for another origin, another method or too large a body', async () => {
  const action = vi.fn();
  const { post, origin } = await serveAction(action);
  for (const other of ['http://site.test', 'null', `${origin}0`]) {
    expect((await post({ headers: { origin: other } })).status).toBe(403);
  }
  expect((await post({ method: 'GET' })).status).toBe(404);
  expect((await post({ method: 'PUT' })).status).toBe(405);
  expect((await post({ body: 'x'.repeat(2 ** 20 + 1) })).status).toBe(413);
  expect(action).not.toHaveBeenCalled();
  expect((await post({ headers: { origin } })).status).toBe(200);
});
