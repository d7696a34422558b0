import { connect, Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import type { Cluster, ClusterNode, RedisOptions } from 'ioredis';
import { startupNodesOf } from './ioredis-internals.js';
import { parseRedisUrl } from './url.js';

interface Address {
  readonly host: string;
  readonly port: number;
}

/** For each slot, its nodes as `host:port`, with the primary first. */
type Slots = Cluster['slots'];

/**
 * Finds the primary that holds a key. A queue, a store or a limit keeps all its keys in one slot,
 * so it needs only a plain client of that node. Its commands then stay in order, and a failover or
 * a moved slot is handled as any other reconnect.
 */
export class ClusterMap {
  /** The options for a client of any node. */
  readonly settings: RedisOptions;
  readonly address: string;
  private readonly startupNodes: readonly ClusterNode[];
  private knownNodes: Address[] = [];
  private reading: Promise<Slots> | undefined;

  constructor(
    call: string,
    private readonly ioredis: typeof import('ioredis'),
    private readonly template: Cluster,
  ) {
    this.startupNodes = startupNodesOf(call, template);
    const nodes = this.startupNodes.map(optionsOf);
    const { redisOptions, keyPrefix } = template.options;
    const { username, password } = nodes.find((node) => node.password) ?? {};
    this.settings = {
      ...redisOptions,
      ...(password && { username, password }),
      keyPrefix,
      db: 0,
      // ioredis ignores the scheme of a startup node.
      tls: redisOptions?.tls || nodes.find((node) => node.tls)?.tls,
    };
    this.address = nodes.map(({ host = '127.0.0.1', port }) => `${host}:${port}`).join(', ');
  }

  /** For ioredis's `Connector` option. It asks the Cluster afresh at each connect. */
  connectorFor(key: string): RedisOptions['Connector'] {
    const slot = new this.ioredis.Command('get', [key]).getSlot() as number;
    const locate = (): Promise<Address> => this.primaryOf(slot);
    const { tls, family } = this.settings;
    return class extends this.ioredis.AbstractConnector {
      constructor() {
        super(0);
      }

      override async connect(): Promise<Socket> {
        this.connecting = true;
        try {
          const address = { ...(await locate()), family };
          if (!this.connecting) throw new Error('Connection is closed.');
          this.stream = tls ? connectTls(Object.assign(address, tls)) : connect(address);
          return this.stream.once('error', (error) => (this.firstError = error));
        } catch (error) {
          // ioredis tries again after a dead socket, but gives up for good after a rejection.
          this.firstError = error as Error;
          return new Socket().destroy();
        }
      }
    };
  }

  private async primaryOf(slot: number): Promise<Address> {
    this.reading ??= this.readSlots().finally(() => (this.reading = undefined));
    const primary = (await this.reading)[slot]?.[0];
    if (primary === undefined) throw new Error(`No node serves slot ${slot}`);
    return toAddress(primary);
  }

  private async readSlots(): Promise<Slots> {
    // The startup nodes may all have gone since the last time.
    const cluster = this.template.duplicate([...this.startupNodes, ...this.knownNodes], {
      lazyConnect: true,
      enableReadyCheck: false,
      shardedSubscribers: false,
      clusterRetryStrategy: () => null,
      redisOptions: { ...this.settings, disconnectTimeout: 0 },
    });
    let cause: Error | undefined;
    cluster.on('error', () => undefined).on('node error', (error: Error) => (cause = error));
    try {
      await cluster.connect();
      this.knownNodes = [...new Set(cluster.slots.flat())].map(toAddress);
      return cluster.slots;
    } catch (error) {
      throw cause ?? error;
    } finally {
      cluster.disconnect();
    }
  }
}

function optionsOf(node: ClusterNode): RedisOptions {
  if (typeof node === 'number') return { port: node };
  if (typeof node !== 'string') return node;
  return parseRedisUrl(node) ?? parseRedisUrl(`redis://${node}`) ?? {};
}

function toAddress(node: string): Address {
  const colon = node.lastIndexOf(':');
  return { host: node.slice(0, colon), port: Number(node.slice(colon + 1)) };
}
