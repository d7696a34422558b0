import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import { serveDemoSite } from '../../recipes/crawl-site/demo-site.js';
import { gate } from '../support/turns.js';

const project = join(import.meta.dirname, '../..');

function crawlSite(...args: string[]) {
  const child = spawn(
    process.execPath,
    ['--import', 'tsx', 'recipes/crawl-site/main.ts', ...args],
    { cwd: project },
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  const outcome = Promise.all([once(child, 'close'), text(child.stdout), text(child.stderr)]).then(
    ([[status], stdout, stderr]) => ({ status, stdout, stderr }),
  );
  return Object.assign(outcome, { child });
}

async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

const html = (response, body: string) => response.setHeader('content-type', 'text/html').end(body);

it('lists every broken link, within the quota and the Retry-After of the server', async () => {
  const quota = { limit: 14, intervalMs: 1000 };
  const site = await serveDemoSite(quota);
  onTestFinished(() => site[Symbol.asyncDispose]());
  const { status, stdout, stderr } = await crawlSite(site.url);
  expect(stdout.replaceAll(site.url, '/').split('\n')).toEqual([
    ...['/down: HTTP 500', '  linked from /about'],
    ...['/gone: HTTP 404 at /nowhere', '  linked from /docs'],
    ...['/logo.png: HTTP 404', '  linked from /about'],
    ...['/loop: redirect loop', '  linked from /docs'],
    ...['/missing: HTTP 404', '  linked from /', '  linked from /about'],
    '',
  ]);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/so far\n.*Checked 30, and found 5/s),
  ]);

  const { log } = site;
  for (let i = quota.limit; i < log.length; i++) {
    expect(log[i].atMs - log[i - quota.limit].atMs).toBeGreaterThanOrEqual(quota.intervalMs);
  }
  // Each address once, one more for each of four passing faults, and three more for the lasting one.
  expect(log).toHaveLength(30 + 4 + 3);
  const [refused, retried] = log.filter(({ path }) => path === '/articles/2');
  // Timers have a resolution of a millisecond.
  expect(retried.atMs - refused.atMs).toBeGreaterThan(999);
});

it('has a demo site whose quota is real', async () => {
  const site = await serveDemoSite({ limit: 2, intervalMs: 1e6 });
  onTestFinished(() => site[Symbol.asyncDispose]());
  for (let i = 0; i < 3; i++) await (await fetch(site.url)).text();
  expect(site.log.map(({ status }) => status)).toEqual([200, 200, 429]);
});

it('checks its own demo site when given no address', async () => {
  const { status, stdout, stderr } = await crawlSite('--rate=30');
  expect([status, stdout]).toEqual([0, expect.stringContaining('/missing: HTTP 404')]);
  expect(stderr).toContain('logged 37 requests, and 0 over its quota');
});

it('checks another origin without crawling it, and prints bad addresses as plain text', async () => {
  const asked: string[] = [];
  const other = await serve(
    ({ url }, response) => (asked.push(url), html(response, '<a href=/deeper>')),
  );
  const site = await serve((_, response) =>
    html(response, `<a href="${other}/page"><a href="javascript:go()"><a href="http://[\x1b[2J">`),
  );
  expect(await crawlSite(site)).toMatchObject({
    status: 1,
    stdout: `http://[%1B[2J: not a valid address\n  linked from ${site}/\n`,
  });
  expect(asked).toEqual(['/page']);
});

it('stops at --max-urls on an endless site', async () => {
  const site = await serve(({ url }, response) => html(response, `<a href="${url}x">`));
  expect(await crawlSite(site, '--max-urls=5')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/Checked 5, .*Raise --max-urls/s),
  });
});

it('exits with 130 on Ctrl-C while a request hangs', async () => {
  const asked = gate();
  const running = crawlSite(await serve(() => asked.open()));
  await asked.promise;
  running.child.kill('SIGINT');
  expect(await running).toMatchObject({ status: 130, stdout: '' });
});

it.each(['not-an-address', '--rate=0'])('refuses %s', async (argument) => {
  expect(await crawlSite(argument)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Usage'),
  });
});
