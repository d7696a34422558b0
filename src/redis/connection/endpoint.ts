import type { Redis, RedisOptions } from 'ioredis';
import { printable } from '../../core/index.js';
import { toKeyPart } from '../key-text.js';
import type { ClusterMap } from './cluster.js';
import { isFromReplica, isFromWrongNode } from './replies.js';

export interface Timeouts {
  readonly connectTimeoutMs: number;
  readonly reconnectTimeoutMs: number;
  /** How long a socket may be silent before a new one is tried. */
  readonly silenceMs: number;
}

/** A checked `connection` option: one Redis, the primary that Sentinel names, or a Cluster. */
export class Endpoint {
  constructor(
    private readonly ioredis: typeof import('ioredis'),
    readonly settings: RedisOptions,
    readonly timeouts: Timeouts,
    private readonly cluster?: ClusterMap,
  ) {}

  get isCluster(): boolean {
    return this.cluster !== undefined;
  }

  get address(): string {
    const { sentinels, name, path, host = 'localhost', port = 6379 } = this.settings;
    if (this.cluster) return printable(`the Cluster of ${this.cluster.address}`);
    if (sentinels) return printable(`the sentinels of ${name}`);
    // A URL that was passed as `host` by mistake may hold a password.
    return printable(path ?? `${host.replace(/.*@/s, '')}:${port}`);
  }

  /** The sentinels themselves, as servers to connect to. */
  get sentinels(): Endpoint[] {
    const { sentinels, sentinelUsername, sentinelPassword, sentinelTLS } = this.settings;
    const login = { username: sentinelUsername, password: sentinelPassword, tls: sentinelTLS };
    return (sentinels ?? []).map((sentinel) => {
      const settings = { ...sentinel, port: sentinel.port ?? 26379, ...login };
      return new Endpoint(this.ioredis, settings, this.timeouts);
    });
  }

  /** A name as a part of a key. On a Cluster it is a hash tag, so its keys share a node. */
  keyPart(name: string): string {
    return this.cluster ? `{${toKeyPart(name)}}` : toKeyPart(name);
  }

  /** A client of the primary that holds `key`. */
  open(key: string, overrides: RedisOptions): Redis {
    const routing = this.cluster && { Connector: this.cluster.connectorFor(key) };
    const settings = { ...this.settings, ...routing, ...overrides };
    return new this.ioredis.default({ ...settings, replyMapping: 'legacy' });
  }

  /** True if the command belongs on another server, which a new connection will find. */
  hasMoved(error: Error): boolean {
    return isFromReplica(error) || (this.isCluster && isFromWrongNode(error));
  }

  /** The error for a command that Redis refused. */
  refusal(error: Error): Error {
    return new Error(`Redis at ${this.address} said: ${this.describe(error)}.`);
  }

  /** An error's text without the password. The error itself can hold the command that sent it. */
  describe(error: NodeJS.ErrnoException): string {
    let text = (error.message || (error.code ?? error.name)).replace(/\/\/\S*@/, '//');
    for (const secret of [this.settings.password, this.settings.sentinelPassword]) {
      if (secret) text = text.replaceAll(secret, '***');
    }
    const needsCluster = !this.cluster && isFromWrongNode(error);
    const advice = needsCluster
      ? '. It is in a Cluster: pass an ioredis Cluster as connection'
      : '';
    return printable(text.replace(/\.$/, '')) + advice;
  }
}
