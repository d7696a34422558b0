import {
  LimitedScheduler,
  Pipeline,
  withRetry,
  type PipelineProgress,
  type Rate,
  type TaskContext,
} from 'taskloom';
import { WorkerPool } from 'taskloom/node';
import { fetchPage, retryPolicy } from './fetch-page.js';
import type * as parsing from './parse.js';
import { resolve } from './parse.js';
import type { SiteMap } from './site-map.js';

const TIMEOUT_MS = 30_000;

export interface Limits {
  /** Requests in flight. */
  readonly fetches: number;
  /** Threads that parse. */
  readonly parsers: number;
  readonly rate: Rate;
}

export interface CrawlOptions extends Limits {
  readonly signal: AbortSignal;
  onProgress(progress: PipelineProgress): void;
}

/** Fills `map` from the pages of `start`'s origin. Links to other origins are checked, not read. */
export async function crawl(start: string, map: SiteMap, options: CrawlOptions): Promise<void> {
  const { fetches, parsers, rate, signal, onProgress } = options;
  // Retries go through it too, and a Retry-After pauses all of it.
  using scheduler = new LimitedScheduler({ concurrency: fetches, rate });
  // Parsing is CPU work, so its limit is a number of threads, and a huge page delays no request.
  await using pool = new WorkerPool<typeof parsing>(new URL('./parse.ts', import.meta.url), {
    size: parsers,
  });
  let home = start;

  async function visit(url: string, { signal }: TaskContext): Promise<string[]> {
    const wantsHtml = new URL(url).origin === new URL(home).origin;
    const { html, location } = await withRetry(
      (attempt) => fetchPage(url, { signal: attempt.signal, wantsHtml }),
      { ...retryPolicy, scheduler, signal, timeoutMs: TIMEOUT_MS },
    );
    if (location !== undefined) return follow(url, resolve(location, url));
    if (html === undefined) return [];
    const links = await pool.run('linksIn', { html, url }, { signal, timeoutMs: TIMEOUT_MS });
    return links.filter((link) => map.add(link, url));
  }

  function follow(url: string, redirect: string): string[] {
    map.note(url, { redirect });
    if (!map.add(redirect)) return [];
    // The site is wherever its start page leads, as from http to https.
    if (url === home) home = redirect;
    return [redirect];
  }

  const task = Pipeline.from([start], { name: 'crawl', signal })
    .expand(visit, {
      // Enough for every fetch slot and parser, and for the addresses that wait for a retry.
      concurrency: 4 * (fetches + parsers),
      ordered: false,
      onError: (error, url) => map.note(url, { problem: problemOf(error as Error) }),
    })
    .forEach(() => undefined);
  task.progress$.subscribe(onProgress);
  await task;
}

// `fetch` says only "fetch failed", and keeps the reason in `cause`.
function problemOf({ name, message, cause }: Error): string {
  if (name === 'TaskTimeoutError') return 'timed out';
  const { code, message: reason } = Object(cause) as NodeJS.ErrnoException;
  return code ?? reason ?? message;
}
