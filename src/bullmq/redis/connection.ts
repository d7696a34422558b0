import type { Redis, RedisOptions } from 'ioredis';
import { checkOptions, hasMethod, rules, type OptionRules } from '../../core/index.js';
import { loadPeer } from '../peers.js';
import { parseRedisUrl, withUrl } from './url.js';

/**
 * Where Redis is: a `redis://` or `rediss://` URL, ioredis options, or an ioredis client. A client
 * only lends its settings: it is never used or closed.
 */
export type RedisConnection = string | (RedisOptions & { url?: string | undefined }) | Redis;

/** How to reach Redis, and how long to keep trying. */
export interface ConnectionOptions {
  /** Required: there is no default address. */
  connection: RedisConnection;
  /** How long Redis may take to answer for the first time. Default: 5,000. */
  connectTimeoutMs?: number | undefined;
  /** How long it may stay silent after that, as in a restart. Default: 30,000. */
  reconnectTimeoutMs?: number | undefined;
}

/** A checked connection. */
export interface Endpoint {
  readonly connectTimeoutMs: number;
  readonly reconnectTimeoutMs: number;
  open(overrides: RedisOptions): Redis;
}

export const connectionRules: OptionRules<ConnectionOptions> = {
  connection: rules.anything,
  connectTimeoutMs: rules.durationMs,
  reconnectTimeoutMs: rules.durationMs,
};

const ADDRESS_KEYS = ['url', 'host', 'port', 'path', 'sentinels'] as const;

/** As `checkOptions`, but no message shows a value that could hold a password. */
export function checkConnectionOptions<Options extends ConnectionOptions>(
  call: string,
  options: Options,
  optionRules: OptionRules<NoInfer<Options>>,
): Readonly<Partial<Options>> & { readonly endpoint: Endpoint } {
  const open = openerOf(call, (options as Partial<Options> | undefined)?.connection);
  const unknownKey = Object.keys(options).find((key) => !Object.hasOwn(optionRules, key));
  const shown = unknownKey === undefined ? options : ({ [unknownKey]: '…' } as unknown as Options);
  const checked = checkOptions<Options>(call, shown, optionRules);
  const { connectTimeoutMs = 5000, reconnectTimeoutMs = 30_000 } = checked;
  return { ...checked, endpoint: { connectTimeoutMs, reconnectTimeoutMs, open } };
}

function openerOf(call: string, connection: RedisConnection | undefined): Endpoint['open'] {
  const refuse = (problem: string): TypeError => new TypeError(`${call}: connection ${problem}`);
  if (typeof connection !== 'string' && (typeof connection !== 'object' || connection === null)) {
    throw refuse(
      "is required, as a URL, ioredis options or an ioredis client. Pass { connection: 'redis://host:6379' }.",
    );
  }
  if ((connection as Partial<Redis>).isCluster) {
    throw refuse('must be one Redis, but got a Cluster. Spread queues over several instead.');
  }
  const { url, ...given } = settingsOf(connection);
  const fromUrl = url === undefined ? {} : parseRedisUrl(url);
  if (fromUrl === undefined) {
    throw refuse('must be a URL such as redis://user:password@host:6379/0, with a host.');
  }
  const settings = withUrl(given, fromUrl);
  // Without this, ioredis ignores `tls` for a primary that it finds through Sentinel.
  if (settings.tls) settings.enableTLSForSentinelMode ??= true;
  if (!ADDRESS_KEYS.some((key) => key !== 'url' && settings[key])) {
    throw refuse(`names no address. Pass an ioredis client, or one of ${ADDRESS_KEYS.join(', ')}.`);
  }
  if (given.keyPrefix) {
    throw refuse('must not have a keyPrefix. Put it in the name of the queue or the store.');
  }
  const { Redis: Client } = loadPeer(call, 'ioredis');
  return (overrides) => {
    const all = { ...settings, ...overrides, replyMapping: 'legacy' as const };
    return new Client(all);
  };
}

function settingsOf(connection: RedisConnection): Exclude<RedisConnection, string | Redis> {
  if (typeof connection === 'string') return { url: connection };
  const isClient = hasMethod(connection, 'defineCommand');
  return isClient ? (connection as Redis).options : (connection as RedisOptions);
}
