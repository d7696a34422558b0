import { createHash } from 'node:crypto';
import { Poller, type Notice } from '../hosting/index.js';
import { decodeText } from '../sql/index.js';
import type { Database } from './database.js';
import { closeClient, createClient, type Client } from './driver.js';

const RECONNECT_MS = 250;
const PING_MS = 10_000;

/**
 * Passes on the schema's notifications, from a connection of its own. They are only hints: some are
 * lost while it reconnects, and all are behind a pooler in transaction mode. Returns what stops it.
 */
export function listenForNotices(database: Database, notify: (notice: Notice) => void): () => void {
  const channel = `taskloom_${createHash('md5').update(database.schema).digest('hex')}`;
  let client: Client | undefined;

  function disconnect(): void {
    const old = client;
    client = undefined;
    if (old !== undefined) closeClient(old);
  }

  async function connect(): Promise<Client> {
    const fresh = (client = createClient(database.pool));
    fresh.on('notification', ({ payload }: { payload?: string }) => notify(noticeOf(payload)));
    await fresh.connect();
    fresh.on('end', () => client === fresh && poller.wake());
    return fresh;
  }

  const poller = new Poller(async () => {
    if (database.isClosed) return Infinity;
    try {
      const isNew = client === undefined;
      // Listening again changes nothing, and shows whether the server is still there.
      await (client ?? (await connect())).query({
        text: `LISTEN ${channel}`,
        query_timeout: PING_MS,
      });
      if (isNew) notify({ kind: 'anything' });
      return PING_MS;
    } catch {
      disconnect();
      return RECONNECT_MS;
    }
  });
  poller.wake();

  return () => {
    void poller.stop();
    disconnect();
  };
}

function noticeOf(payload = ''): Notice {
  const colon = payload.indexOf(':');
  const kind = payload.slice(0, colon);
  if (kind === 'changed' || kind === 'finished') {
    return { kind, id: decodeText(payload.slice(colon + 1)) };
  }
  return { kind: kind === 'due' || kind === 'misfit' ? kind : 'anything' };
}
