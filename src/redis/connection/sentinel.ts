import type { Redis } from 'ioredis';
import type { Endpoint } from './endpoint.js';
import { socketOf } from './ioredis-internals.js';

/**
 * Hears from Sentinel that the primary has changed. Until Sentinel demotes the old one, seconds
 * later, that would take writes and then lose them. ioredis's own `failoverDetector` does the same,
 * but keeps an idle program alive.
 */
export class FailoverListener {
  private readonly clients = new Map<object, Redis>();

  constructor(
    private readonly endpoint: Endpoint,
    private readonly onFailover: () => void,
  ) {}

  /** Connects to each sentinel that it has no connection to. Without sentinels it does nothing. */
  listen(): void {
    const { sentinels, name, sentinelUsername, sentinelPassword, sentinelTLS } =
      this.endpoint.settings;
    for (const sentinel of sentinels ?? []) {
      if (this.clients.has(sentinel)) continue;
      const client = this.endpoint.openWith({
        ...sentinel,
        port: sentinel.port ?? 26379,
        username: sentinelUsername,
        password: sentinelPassword,
        tls: sentinelTLS,
        enableReadyCheck: false,
        retryStrategy: null,
        disconnectTimeout: 0,
      });
      this.clients.set(sentinel, client);
      client.on('error', () => undefined).on('end', () => this.clients.delete(sentinel));
      client.on('connect', () => socketOf(client)?.unref());
      client.on('message', (_, text: string) => text.startsWith(`${name} `) && this.onFailover());
      client.subscribe('+switch-master').catch(() => undefined);
    }
  }

  close(): void {
    for (const client of this.clients.values()) client.disconnect();
  }
}
