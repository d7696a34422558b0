import { createRequire } from 'node:module';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { beforeAll, describe, expect, it } from 'vitest';
import { describeWithPackages } from '../support/programs.js';
import { projectWith, SLOW, startServer } from './project.js';

const configOf = (date: string, flags: string[]) => `
  using Workerd = import "/workerd/workerd.capnp";
  const config :Workerd.Config = (
    services = [
      (name = "main", worker = (
        modules = [(name = "main.js", esModule = embed "main.js")],
        compatibilityDate = "${date}",
        compatibilityFlags = ${JSON.stringify(flags)},
      )),
      (name = "internet", network = (allow = [])),
    ],
    sockets = [(name = "http", address = "127.0.0.1:0", http = (), service = "main")],
  );`;

function startWorker(date: string, flags: string[]) {
  const folder = projectWith({ 'config.capnp': configOf(date, flags) });
  buildSync({
    entryPoints: [join(folder, 'cloudflare.mjs')],
    outfile: join(folder, 'main.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['node:*'],
  });
  const workerd = createRequire(import.meta.url)('workerd').default;
  return startServer(workerd, ['serve', 'config.capnp', '--control-fd=1'], folder, /"port":(\d+)/);
}

describeWithPackages('hosts', 'Cloudflare Workers', () => {
  describe.each([
    ['2025-01-01', []],
    ['2025-01-01', ['nodejs_compat']],
    ['2026-09-01', []],
  ])('as of %s, with the flags %j', (date, flags) => {
    const ids = [1, 2, 3, 4];
    let worker: Awaited<ReturnType<typeof startWorker>>;
    const overlapping = (route: string) =>
      Promise.all(ids.map((id) => worker.get(`/${route}/${id}`, `${id}`)));

    beforeAll(async () => void (worker = await startWorker(date, flags)), SLOW.timeout);

    it('passes the checks in requests that overlap', async () => {
      expect(await overlapping('checks')).toEqual(ids.map(() => 'right'));
    });

    it('is unharmed by a request that left tasks behind', async () => {
      expect(await worker.get('/abandon')).toBe('left');
      expect(await overlapping('deadline')).toEqual(ids.map(() => 'TaskTimeoutError'));
      expect(await worker.get('/checks')).toBe('right');
    });

    it.each([
      'limit/scheduler',
      'limit/mutex',
      'limit/permit',
      'limit/runner',
      'rate',
      'retry',
      'cleanUp',
      'abort',
    ])('runs code in its own request, where requests share things: %s', async (route) => {
      expect(await overlapping(route)).toEqual(ids.map(String));
    });

    it.each(['scheduler', 'mutex'])(
      'times out a body that waited for a shared %s',
      async (name) => {
        expect(await overlapping(`timeOut/${name}`)).toEqual(ids.map(() => 'TaskTimeoutError'));
      },
    );

    it('keeps a place in a bounded queue for the request that was told of it', async () => {
      const many = Array.from({ length: 12 }, (_, id) => `${id}`);
      expect(await Promise.all(many.map((id) => worker.get('/room', id)))).toEqual(many);
    });

    it('takes back what a request held when it ended', async () => {
      const outcomes = ['scheduler', 'permit', 'runner'].map(async (name) => [
        await worker.get(`/leave/${name}`),
        ...(await overlapping(`limit/${name}`)),
      ]);
      expect(await Promise.all(outcomes)).toEqual(Array(3).fill(['left', ...ids.map(String)]));
    });

    if (flags.length > 0 || date > '2026') {
      it('carries AsyncLocalStorage values', async () => {
        expect(await overlapping('context')).toEqual(ids.map((id) => `a${id},b${id}`));
      });
    }
  });
});
