// A real `next build` and `next start`, with each of its two bundlers.
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { describeInChromium } from '../support/browser.js';
import { describeWithPackages } from '../support/programs.js';
import { node, projectWith, SLOW, startServer, type Server } from './project.js';

const NEXT = '../node_modules/next/dist/bin/next';

describeWithPackages('hosts', 'Next.js', () => {
  describe.each(['--turbopack', '--webpack'])('built with %s', (bundler) => {
    let server: Server;
    let printed: string;

    beforeAll(async () => {
      vi.stubEnv('NEXT_TELEMETRY_DISABLED', '1').stubEnv('NODE_ENV', 'production');
      const app = join(projectWith(), 'next');
      const { stdout, stderr } = await node(app, NEXT, 'build', bundler);
      printed = stdout + stderr;
      const start = [NEXT, 'start', '--hostname', '127.0.0.1', '--port', '0'];
      server = await startServer(process.execPath, start, app, /127\.0\.0\.1:(\d+)[^]*Ready/);
    }, SLOW.timeout);

    it('builds with no warning about the package', () => {
      expect(printed).not.toMatch(/node_modules\/taskloom|Node\.js (API|module)/);
    });

    it('passes the checks in middleware and in a route handler', SLOW, async () => {
      const answers = [
        server.get('/middleware'),
        server.get('/middleware'),
        server.get('/api', ''),
      ];
      expect(await Promise.all(answers)).toEqual(['right', 'right', 'right']);
    });

    it.each([
      ['a page and a route handler', ['/', '/api', '/', '/api', '/', '/api']],
      ['the requests of an edge route', ['/edge', '/edge', '/edge', '/edge']],
    ])('holds one limit across %s, and keeps their headers apart', async (_, paths) => {
      const answers = paths.map(async (path, caller) => {
        const response = await fetch(server.url + path, { headers: { 'x-caller': `${caller}` } });
        return /\d others, for \w+/.exec(await response.text())?.[0] ?? server.output();
      });
      expect(await Promise.all(answers)).toEqual(paths.map((_, at) => `0 others, for ${at}`));
    });

    it('renders a client component on the server, and starts nothing there', async () => {
      expect(await server.get('/client')).toContain('<p>running</p>');
    });

    describeInChromium('the client component', (openPage) => {
      it('hydrates, and runs its task', async () => {
        const page = await openPage(`${server.url}/client`);
        expect(await page.textContent('p:text("loaded")')).toBe('loaded');
      });
    });
  });
});
