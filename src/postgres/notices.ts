import { createHash } from 'node:crypto';
import { clock, type Timer } from '../core/index.js';
import type { Notice } from '../hosting/index.js';
import { decodeText } from '../sql/index.js';
import type { Database } from './database.js';
import { closeClient, createClient, queryClient, type Client } from './driver.js';

const RECONNECT_MS = 250;
const PING_MS = 10_000;
/** Keeps calls of `result` that follow each other from each opening a connection. */
const LINGER_MS = 1000;

/**
 * Passes on the schema's notifications, from a connection of its own. They are only hints: some are
 * lost while it reconnects, and all are behind a pooler in transaction mode. Its listeners poll too,
 * and it is they who keep the process alive.
 */
export class NoticeFeed {
  private client: Client | undefined = undefined;
  /** For the next ping, or the next try to connect. */
  private timer: Timer | undefined = undefined;
  private lingering: Timer | undefined = undefined;

  constructor(
    private readonly database: Database,
    private readonly notify: (notice: Notice) => void,
  ) {}

  /** Returns the function that closes it again. */
  open(): () => void {
    this.lingering?.cancel();
    if (this.client === undefined && this.timer === undefined) void this.connect();
    return () => {
      if (this.database.isClosed) return this.disconnect();
      this.lingering = clock.startBackgroundTimer(LINGER_MS, (feed) => feed.disconnect(), this);
    };
  }

  close(): void {
    this.lingering?.cancel();
    this.disconnect();
  }

  private disconnect(): void {
    const { client } = this;
    this.timer?.cancel();
    this.client = this.timer = undefined;
    if (client !== undefined) closeClient(client);
  }

  private async connect(): Promise<void> {
    if (this.database.isClosed) return;
    let client: Client | undefined;
    try {
      client = this.client = createClient(this.database.pool);
      client.on('notification', ({ payload }: { payload?: string }) =>
        this.notify(noticeOf(payload)),
      );
      client.on('end', () => this.reconnect(client));
      await client.connect();
      client.unref?.();
      await this.listen(client);
      this.notify({ kind: 'anything' });
    } catch {
      this.reconnect(client);
    }
  }

  /** Listening again changes nothing, and shows whether the server is still there. */
  private async listen(client: Client): Promise<void> {
    const channel = `taskloom_${createHash('md5').update(this.database.schema).digest('hex')}`;
    await queryClient(client, { text: `LISTEN ${channel}` }, PING_MS);
    if (client !== this.client) return;
    const ping = (): void => void this.listen(client).catch(() => this.reconnect(client));
    this.timer = clock.startBackgroundTimer(PING_MS, ping, undefined);
  }

  private reconnect(failed: Client | undefined): void {
    if (failed !== this.client) return;
    this.disconnect();
    this.timer = clock.startBackgroundTimer(RECONNECT_MS, (feed) => void feed.connect(), this);
  }
}

function noticeOf(payload = ''): Notice {
  const colon = payload.indexOf(':');
  const kind = payload.slice(0, colon);
  if (kind === 'changed' || kind === 'finished') {
    return { kind, id: decodeText(payload.slice(colon + 1)) };
  }
  return { kind: kind === 'due' || kind === 'misfit' ? kind : 'anything' };
}
