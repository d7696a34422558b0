// Stands in for a vendor: an API whose quota belongs to the account, whichever process calls.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';

export const QUOTA = { limit: 100, intervalMs: 5000 };

export class Api implements AsyncDisposable {
  /** When each call within the quota arrived. */
  readonly accepted: number[] = [];
  refused = 0;
  private readonly server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
    response.statusCode = request.url === '/health' || this.admit() ? 200 : 429;
    response.end();
  });

  async listen(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `http://127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  /** Resolves when this many calls have been accepted. */
  async whenAccepted(count: number, signal: AbortSignal): Promise<void> {
    while (this.accepted.length < count) await once(this.server, 'accepted', { signal });
  }

  /** From 0 to 1. At the full quota, each call comes one interval after the call `limit` before it. */
  get shareUsed(): number {
    const later = this.accepted.slice(QUOTA.limit);
    const totalMs = later.reduce((sum, at, index) => sum + at - (this.accepted[index] ?? 0), 0);
    return QUOTA.intervalMs / (totalMs / later.length);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.server.close().closeAllConnections();
    await once(this.server, 'close');
  }

  private admit(): boolean {
    const now = performance.now();
    if (now - (this.accepted.at(-QUOTA.limit) ?? -Infinity) < QUOTA.intervalMs) {
      this.refused++;
      return false;
    }
    this.accepted.push(now);
    this.server.emit('accepted');
    return true;
  }
}
