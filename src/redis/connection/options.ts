import type { Cluster, Redis, RedisOptions } from 'ioredis';
import { checkOptions, hasMethod, rules, type OptionRules } from '../../core/index.js';
import { loadPeer } from '../peers.js';
import { ClusterMap } from './cluster.js';
import { Endpoint, type Timeouts } from './endpoint.js';
import { parseRedisUrl } from './url.js';

/**
 * Where Redis is: a `redis://` or `rediss://` URL, ioredis options (with `sentinels`, for
 * Sentinel), or an ioredis `Redis` or `Cluster` client. A client only lends its settings: it is
 * never used or closed.
 */
export type RedisConnection =
  string | (RedisOptions & { url?: string | undefined }) | Redis | Cluster;

/** How to reach Redis, and how long to keep trying. */
export interface ConnectionOptions {
  /** Required: there is no default address. */
  connection: RedisConnection;
  /** How long Redis may take to answer for the first time. Default: 5,000. */
  connectTimeoutMs?: number | undefined;
  /** How long it may stay silent after that, as in a restart. Default: 30,000. */
  reconnectTimeoutMs?: number | undefined;
}

export const connectionRules: OptionRules<ConnectionOptions> = {
  connection: rules.anything,
  connectTimeoutMs: rules.durationMs,
  reconnectTimeoutMs: rules.durationMs,
};

const ADDRESS_KEYS = ['host', 'port', 'path', 'sentinels'] as const;

const SHORTEST_SILENCE_MS = 1000;
const LONGEST_SILENCE_MS = 5000;

/** As `checkOptions`, but no message shows a value that could hold a password. */
export function checkConnectionOptions<Options extends ConnectionOptions>(
  call: string,
  options: Options,
  optionRules: OptionRules<NoInfer<Options>>,
): Readonly<Partial<Options>> & { readonly endpoint: Endpoint } {
  const { settings, cluster } = resolve(
    call,
    (options as Partial<Options> | undefined)?.connection,
  );
  if (settings.keyPrefix) {
    throw refusal(call, 'must not have a keyPrefix. Put it in the name of the queue or the store.');
  }
  const unknownKey = Object.keys(options).find((key) => !Object.hasOwn(optionRules, key));
  const shown = unknownKey === undefined ? options : ({ [unknownKey]: '…' } as unknown as Options);
  const checked = checkOptions<Options>(call, shown, optionRules);
  const endpoint = new Endpoint(loadPeer(call, 'ioredis'), settings, timeoutsOf(checked), cluster);
  return { ...checked, endpoint };
}

function timeoutsOf({
  connectTimeoutMs = 5000,
  reconnectTimeoutMs = 30_000,
  leaseMs = 10_000,
  lockMs = leaseMs,
}: Partial<ConnectionOptions> & { leaseMs?: number; lockMs?: number }): Timeouts {
  // A new socket must be tried while there is still time to save the calls and the leases.
  const thirdMs = Math.min(reconnectTimeoutMs, lockMs) / 3;
  const silenceMs = Math.min(Math.max(thirdMs, SHORTEST_SILENCE_MS), LONGEST_SILENCE_MS);
  return { connectTimeoutMs, reconnectTimeoutMs, silenceMs };
}

function resolve(
  call: string,
  connection: RedisConnection | undefined,
): { settings: RedisOptions; cluster?: ClusterMap } {
  if (typeof connection !== 'string' && (typeof connection !== 'object' || connection === null)) {
    throw refusal(
      call,
      "is required, as a URL, ioredis options or an ioredis client. Pass { connection: 'redis://host:6379' }.",
    );
  }
  if ((connection as Partial<Cluster>).isCluster) {
    const cluster = new ClusterMap(call, loadPeer(call, 'ioredis'), connection as Cluster);
    return { settings: cluster.settings, cluster };
  }
  const { url, ...given } = optionsOf(connection);
  const fromUrl = url === undefined ? {} : parseRedisUrl(url);
  if (fromUrl === undefined) {
    throw refusal(
      call,
      'must be a URL such as redis://user:password@host:6379/0, with a host. Times in its query must be numbers.',
    );
  }
  const settings: RedisOptions = { ...given, ...fromUrl, tls: given.tls || fromUrl.tls };
  // Without this, ioredis ignores `tls` for a primary that it finds through Sentinel.
  if (settings.tls) settings.enableTLSForSentinelMode ??= true;
  if (!ADDRESS_KEYS.some((key) => settings[key])) {
    const keys = ADDRESS_KEYS.join(', ');
    throw refusal(call, `names no address. Pass an ioredis client, or one of url, ${keys}.`);
  }
  return { settings };
}

function optionsOf(connection: RedisConnection): RedisOptions & { url?: string | undefined } {
  if (typeof connection === 'string') return { url: connection };
  const isClient = hasMethod(connection, 'defineCommand');
  return isClient ? (connection as Redis).options : (connection as RedisOptions);
}

function refusal(call: string, problem: string): TypeError {
  return new TypeError(`${call}: connection ${problem}`);
}
