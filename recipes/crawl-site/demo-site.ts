// A small site on the loopback interface, with a quota, passing faults and some broken links.
import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Rate } from 'taskloom';

const ARTICLES = 20;

export interface LogEntry {
  readonly atMs: number;
  readonly path: string;
  /** 429 for a request that broke the quota, and 0 for one whose connection was dropped. */
  readonly status: number;
}

export interface DemoSite extends AsyncDisposable {
  readonly url: string;
  readonly log: readonly LogEntry[];
}

type Answer = readonly [status: number, headers?: Record<string, string>, body?: string];

const page = (body: string): Answer => [
  200,
  { 'content-type': 'text/html' },
  `<!doctype html>${body}`,
];
const moved = (location: string): Answer => [301, { location }];

function site(): Map<string, Answer> {
  const articles = Array.from({ length: ARTICLES }, (_, n): [string, Answer] => [
    `/articles/${n}`,
    page(
      `<a href="/#top">Home</a> <a href=${(n * 2 + 1) % ARTICLES}>More</a> <A HREF='${(n * 2 + 2) % ARTICLES}'>More</A>`,
    ),
  ]);
  return new Map([
    [
      '/',
      page(
        '<a href="articles/0">News</a> <a href="/about">About</a> <a href="/missing">Jobs</a> <a href="/old">Docs</a>',
      ),
    ],
    [
      '/about',
      page(
        '<img src="/logo.png"> <a href="/missing">Jobs</a> <a href="/down">Shop</a> <!-- <a href="/draft"> -->',
      ),
    ],
    ['/old', moved('/docs')],
    [
      '/docs',
      page(
        '<base href="/articles/"> <a href="3">Guide</a> <a href="/loop">FAQ</a> <a href="/gone">Wiki</a>',
      ),
    ],
    ['/loop', moved('/loop')],
    ['/gone', moved('/nowhere')],
    ['/down', [500]],
    ...articles,
  ]);
}

/** `quota` is a rolling window, and a request beyond it gets a 429. */
export async function serveDemoSite(quota: Rate): Promise<DemoSite> {
  const answers = site();
  const firstAnswers = new Map<string, Answer>([
    ['/articles/2', [503, { 'retry-after': '1' }]],
    ['/articles/5', [500]],
    ['/articles/9', [0]],
    ['/articles/14', [502]],
  ]);
  const log: LogEntry[] = [];

  function answerTo(path: string, atMs: number): Answer {
    const isOver = atMs - (log.at(-quota.limit)?.atMs ?? -Infinity) < quota.intervalMs;
    if (isOver) return [429, { 'retry-after': '1' }];
    const answer = firstAnswers.get(path) ?? answers.get(path) ?? [404];
    firstAnswers.delete(path);
    return answer;
  }

  const server = createServer(({ url: path = '/' }, response: ServerResponse) => {
    const atMs = performance.now();
    const [status, headers, body] = answerTo(path, atMs);
    log.push({ atMs, path, status });
    if (status === 0) response.destroy();
    else response.writeHead(status, headers).end(body);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    log,
    async [Symbol.asyncDispose]() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
