import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { Cluster, Command } from 'ioredis';
import { HOST, TestRedis, until, type TestRedisOptions } from './redis.js';

/** An address in front of a Redis. As with a DNS name, a new `target` gets only new connections. */
export class TestProxy {
  port = 0;
  /** How long each of Redis's answers is held back. Their order is kept. */
  replyDelayMs = 0;
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (socket) => this.forward(socket));

  private constructor(public target: { readonly port: number }) {}

  static async start(target: { readonly port: number }) {
    const proxy = new TestProxy(target);
    await once(proxy.server.listen(0, HOST), 'listening');
    proxy.port = (proxy.server.address() as AddressInfo).port;
    return proxy;
  }

  get url() {
    return `redis://${HOST}:${this.port}`;
  }

  /** Closes the connections that are open now. */
  cut() {
    for (const socket of this.sockets) socket.destroy();
  }

  /** Leaves the connections that are open now as they are, and passes nothing more over them. */
  silence() {
    for (const socket of this.sockets) socket.removeAllListeners('data').resume();
  }

  async [Symbol.asyncDispose]() {
    this.cut();
    await new Promise((resolve) => this.server.close(resolve));
  }

  private forward(client: Socket) {
    const redis = connect({ host: HOST, port: this.target.port, noDelay: true });
    let replies = Promise.resolve();
    client.on('data', (bytes) => redis.write(bytes));
    redis.on('data', (bytes) => {
      const due = this.replyDelayMs && new Promise((end) => setTimeout(end, this.replyDelayMs));
      replies = replies.then(() => due).then(() => void client.write(bytes));
    });
    for (const socket of [client, redis]) {
      this.sockets.add(socket);
      socket.on('error', () => {});
      socket.on('close', () => (this.sockets.delete(socket), client.destroy(), redis.destroy()));
    }
  }
}

/** A primary, its replica, and a sentinel that watches them. */
export class TestSentinel {
  private constructor(
    readonly primary: TestRedis,
    readonly replica: TestRedis,
    readonly sentinel: TestRedis,
  ) {}

  static async start(options: TestRedisOptions = {}) {
    const primary = await TestRedis.start(options);
    const replica = await primary.startReplica();
    const lines = [
      `sentinel monitor main ${HOST} ${primary.port} 1`,
      'sentinel down-after-milliseconds main 1500',
      'sentinel failover-timeout main 4000',
      ...(options.password ? [`sentinel auth-pass main ${options.password}`] : []),
    ];
    const sentinel = await TestRedis.start({ ...options, flags: [], sentinel: lines });
    await until(async () =>
      /master-link-status,ok/.test(String(await sentinel.command('SENTINEL', 'REPLICAS', 'main'))),
    );
    return new TestSentinel(primary, replica, sentinel);
  }

  get connection() {
    const { host, port, ...login } = this.sentinel.connection;
    const sentinelLogin = { sentinelPassword: login.password, sentinelTLS: login.tls };
    return { sentinels: [{ host, port }], name: 'main', ...login, ...sentinelLogin };
  }

  /** Waits until the sentinel has made the replica the primary. */
  whenFailedOver() {
    return until(async () =>
      (await this.sentinel.command('INFO')).includes(`address=${HOST}:${this.replica.port}`),
    );
  }

  async [Symbol.asyncDispose]() {
    for (const each of [this.sentinel, this.replica, this.primary]) await each.dispose();
  }
}

/** A Cluster of three primaries. */
export class TestCluster {
  /** It never connects, as a client only lends its settings. */
  readonly connection: Cluster;

  private constructor(
    readonly nodes: TestRedis[],
    private readonly options: TestRedisOptions,
  ) {
    const { host, port, ...redisOptions } = nodes[0].connection;
    this.connection = new Cluster([{ host, port }], { lazyConnect: true, redisOptions });
  }

  static async start(given: TestRedisOptions = {}) {
    const options = { ...given, cluster: true };
    const nodes = await Promise.all([0, 1, 2].map(() => TestRedis.start(options)));
    const ends = [-1, 5460, 10_922, 16_383];
    for (const [at, node] of nodes.entries()) {
      await node.command('CLUSTER', 'ADDSLOTSRANGE', ends[at] + 1, ends[at + 1]);
      await node.command('CLUSTER', 'SET-CONFIG-EPOCH', at + 1);
    }
    const cluster = new TestCluster(nodes, options);
    for (const node of nodes) await cluster.introduce(node);
    await cluster.whenAllSay('INFO', 'cluster_state:ok');
    return cluster;
  }

  /** The primary that holds `key`. */
  async ownerOf(key: string) {
    const slot = new Command('get', [key]).getSlot();
    const ranges = await this.nodes[0].command<[number, number, [string, number]][]>(
      'CLUSTER',
      'SLOTS',
    );
    const [, , [, port]] = ranges.find(([first, last]) => first <= slot && slot <= last);
    return this.nodes.find((node) => node.port === port);
  }

  /** Adds a replica of the primary that holds `key`. `CLUSTER FAILOVER` on it then promotes it. */
  async addReplica(key: string) {
    const owner = await this.ownerOf(key);
    const ownerId = await owner.command('CLUSTER', 'MYID');
    const replica = await TestRedis.start(this.options);
    await this.introduce(replica);
    this.nodes.push(replica);
    await this.whenAllSay('NODES', ownerId);
    await replica.command('CLUSTER', 'REPLICATE', ownerId);
    await replica.whenInSync();
    await this.whenAllSay('NODES', `slave ${ownerId}`);
    return replica;
  }

  /** Moves the slot of `key` to another primary, a few keys at a time, as a reshard does. */
  async moveSlot(key: string) {
    const slot = new Command('get', [key]).getSlot();
    const from = await this.ownerOf(key);
    const roles = await Promise.all(this.nodes.map((node) => node.isPrimary()));
    const others = this.nodes.filter((node, at) => roles[at] && node !== from);
    const [to] = others;
    const [fromId, toId] = await Promise.all([from, to].map((n) => n.command('CLUSTER', 'MYID')));
    await to.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', fromId);
    await from.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', toId);
    const login = this.options.password ? ['AUTH', this.options.password] : [];
    for (;;) {
      const keys = await from.command<string[]>('CLUSTER', 'GETKEYSINSLOT', slot, 50);
      if (keys.length === 0) break;
      await from.command('MIGRATE', HOST, to.port, '', 0, 30_000, ...login, 'KEYS', ...keys);
    }
    for (const node of [...others, from])
      await node.command('CLUSTER', 'SETSLOT', slot, 'NODE', toId);
  }

  async [Symbol.asyncDispose]() {
    for (const node of this.nodes) await node.dispose();
  }

  private async introduce({ port, busPort }: TestRedis) {
    for (const node of this.nodes) {
      if (node.port !== port) await node.command('CLUSTER', 'MEET', HOST, port, busPort);
    }
  }

  private async whenAllSay(question: string, text: string) {
    for (const node of this.nodes) {
      await until(async () => (await node.command('CLUSTER', question)).includes(text));
    }
  }
}
