import type { Redis, RedisOptions } from 'ioredis';
import { printable } from '../../core/index.js';

const RETRY_STEP_MS = 50;
const LONGEST_RETRY_MS = 1000;

/** The settings that delivery depends on. They replace the user's. */
export function reliableSettings(shouldReconnect: () => boolean): RedisOptions {
  return {
    lazyConnect: false,
    enableReadyCheck: true,
    enableOfflineQueue: true,
    enableAutoPipelining: false,
    autoResubscribe: true,
    autoResendUnfulfilledCommands: true,
    maxRetriesPerRequest: null,
    commandTimeout: undefined,
    socketTimeout: undefined,
    stringNumbers: false,
    // ioredis keeps a timer for this long even when the socket has already closed.
    disconnectTimeout: 0,
    retryStrategy: (attempt) =>
      shouldReconnect() ? Math.min(attempt * RETRY_STEP_MS, LONGEST_RETRY_MS) : null,
    // After a failover, the old primary is still connected but takes no writes.
    reconnectOnError: ({ message }) => message.startsWith('READONLY'),
  };
}

/**
 * Returns a function that ends a client for good, with the copies that BullMQ has made of it. After
 * an outage, a worker that has been closed would connect its copy again, and keep the program alive.
 */
export function closerOf(client: Redis): () => void {
  const family = [client];
  const duplicate = client.duplicate.bind(client);
  client.duplicate = ((overrides?: RedisOptions) => {
    const copy = duplicate({ ...overrides, replyMapping: 'legacy' }).on('error', () => undefined);
    family.push(copy);
    return copy;
  }) as Redis['duplicate'];
  return () => {
    for (const each of family) {
      each.connect = () => Promise.reject(new Error('Connection is closed.'));
      each.disconnect();
    }
  };
}

export function addressOf({ options }: Redis): string {
  if (options.sentinels) return printable(`the sentinels of ${options.name}`);
  return printable(options.path ?? `${options.host}:${options.port}`);
}

/** An error's text without the password. The error itself can hold the command that sent it. */
export function complaintOf({ options }: Redis, error: NodeJS.ErrnoException): string {
  let text = error.message || (error.code ?? error.name);
  for (const secret of [options.password, options.sentinelPassword]) {
    if (secret) text = text.replaceAll(secret, '***');
  }
  return printable(text.replace(/\.$/, ''));
}

/** After a refused database number, ioredis would carry on in database 0. */
export function isLoginRefusal({ message }: Error): boolean {
  return /^(WRONGPASS|NOAUTH|ERR DB index)/.test(message);
}

/** True if the same command may well work in a moment. An `AbortError` is a pipeline cut short. */
export function isPassing({ name, message }: Error): boolean {
  return name === 'AbortError' || /^(BUSY |LOADING|MASTERDOWN|READONLY|TRYAGAIN)/.test(message);
}
