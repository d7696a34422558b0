import { type ManagedConnection } from '../../redis/index.js';
import { readEvent } from '../internals.js';

const MOST_IN_ONE_READ = 5000;
const BLOCK_MS = 5000;

type Entry = readonly [id: string, fields: readonly string[]];

export interface EventListener {
  readonly isListening: boolean;
  /** `text` is the result of a `completed` or `failed` job. */
  heard(event: string, jobId: string, text: string): void;
  /** Some events may have been lost. */
  missed(): void;
}

/**
 * Follows BullMQ's stream of events, and says when it has fallen off the end. BullMQ's own
 * `QueueEvents` loses those silently, stops at a damaged one, and cannot close while Redis is down.
 */
export class EventFeed {
  private isReading = false;
  private wasCut = false;

  constructor(
    private readonly key: string,
    private readonly connection: ManagedConnection,
    private readonly listener: EventListener,
  ) {}

  /** Whatever is sent on `connection` after this call has its events heard. */
  start(): void {
    if (!this.isReading) void this.follow();
  }

  private async follow(): Promise<void> {
    this.isReading = true;
    try {
      const [latest] = await this.connection.call((client) =>
        client.xrevrange(this.key, '+', '-', 'COUNT', 1),
      );
      if (this.wasCut) this.listener.missed();
      this.wasCut = false;
      for (let cursor = latest?.[0] ?? '0-0'; this.listener.isListening;) {
        cursor = await this.readAfter(cursor);
      }
    } catch {
      // Polling finds the results in the meantime, and starts the feed again.
      this.wasCut = true;
    }
    this.isReading = false;
  }

  private async readAfter(cursor: string): Promise<string> {
    const client = this.connection.blockingClient;
    const streams = await client.xread(
      ...(['COUNT', MOST_IN_ONE_READ, 'BLOCK', BLOCK_MS, 'STREAMS', this.key, cursor] as const),
    );
    const entries: readonly Entry[] = streams?.[0]?.[1] ?? [];
    for (const [, fields] of entries) this.tell(fields);
    // The stream keeps more than one read, so only a full read can follow a gap.
    if (entries.length === MOST_IN_ONE_READ) {
      const kept = await client.xrevrange(this.key, cursor, '-', 'COUNT', 1);
      if (kept.length === 0) this.listener.missed();
    }
    return entries.at(-1)?.[0] ?? cursor;
  }

  private tell(fields: readonly string[]): void {
    const { event, jobId, text } = readEvent(fields);
    if (event !== 'added' && event !== 'waiting') this.listener.heard(event, jobId, text);
  }
}
