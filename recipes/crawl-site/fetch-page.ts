import type { RetryPolicy } from 'taskloom';

const MOST_HTML_BYTES = 10_000_000;
const LONGEST_PAUSE_MS = 60_000;
const REDIRECTS = [301, 302, 303, 307, 308];

export class HttpError extends Error {
  readonly status: number;
  readonly retryAfter: string | null;

  constructor({ status, headers }: Response) {
    super(`HTTP ${status}`);
    this.status = status;
    this.retryAfter = headers.get('retry-after');
  }
}

export const retryPolicy: RetryPolicy = {
  attempts: 4,
  backoff: { initialMs: 100, jitter: 0.5 },
  retryIf: (error) =>
    !(error instanceof HttpError) || error.status >= 500 || [408, 429].includes(error.status),
  retryAfterMs(error) {
    if (!(error instanceof HttpError) || error.retryAfter === null) return undefined;
    const { retryAfter } = error;
    const ms = /^\d+$/.test(retryAfter)
      ? Number(retryAfter) * 1000
      : Date.parse(retryAfter) - Date.now();
    return Math.min(ms, LONGEST_PAUSE_MS);
  },
};

/** Makes one request. A redirect is not followed here, so that each hop counts against the rate. */
export async function fetchPage(
  url: string,
  { signal, wantsHtml }: { signal: AbortSignal; wantsHtml: boolean },
): Promise<{ html?: string; location?: string }> {
  const response = await fetch(url, { signal, redirect: 'manual' });
  const { ok, status, headers, body } = response;
  const isHtml = /^(text\/html|application\/xhtml)/i.test(headers.get('content-type') ?? '');
  if (ok && wantsHtml && isHtml && body !== null) return { html: await textOf(body) };
  await body?.cancel();
  const location = headers.get('location');
  if (REDIRECTS.includes(status) && location !== null) return { location };
  if (!ok) throw new HttpError(response);
  return {};
}

async function textOf(body: ReadableStream<Uint8Array>): Promise<string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of body) {
    chunks.push(chunk);
    if ((bytes += chunk.length) >= MOST_HTML_BYTES) break;
  }
  return Buffer.concat(chunks).toString();
}
