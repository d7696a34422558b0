import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';

export const HOST = '127.0.0.1';

/** A loopback port that the system has just handed out, and that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

export async function until(condition: () => unknown) {
  for (const end = Date.now() + 45_000; !(await condition()); await sleep(20)) {
    if (Date.now() > end) throw new Error(`This never came true: ${condition}`);
  }
}

export interface TestRedisOptions {
  /** Every write is synced to the append-only file before it is answered. */
  durable?: boolean;
  password?: string;
  /** `valkey-server`, say. */
  program?: string;
  /** It speaks only TLS, with a certificate that `ca` holds. Needs `openssl`. */
  tls?: boolean;
  cluster?: boolean;
  /** Runs it as a sentinel, with these lines of configuration. */
  sentinel?: string[];
  /** More of its command line. */
  flags?: string[];
}

let certificate: { cert: string; key: string } | undefined;

/** One for all the servers of a test file, so that they trust each other. */
function selfSigned(folder: string) {
  const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
  if (certificate === undefined) {
    const request = `req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -subj /CN=test -addext subjectAltName=IP:${HOST}`;
    execFileSync('openssl', [...request.split(' '), '-out', cert, '-keyout', key], {
      stdio: 'ignore',
    });
    certificate = { cert: readFileSync(cert, 'utf8'), key: readFileSync(key, 'utf8') };
  }
  writeFileSync(cert, certificate.cert);
  writeFileSync(key, certificate.key);
  return ['--tls-cert-file', cert, '--tls-key-file', key, '--tls-ca-cert-file', cert];
}

/** A `redis-server` of the caller's own, on loopback, with its files in a temporary folder. */
export class TestRedis {
  readonly host = HOST;
  port = 0;
  busPort = 0;
  private child: ChildProcess | undefined;
  private readonly folder = mkdtempSync(join(tmpdir(), 'taskloom-redis-'));
  private readonly killAtExit = () => this.child?.kill('SIGKILL');

  private constructor(private readonly options: TestRedisOptions) {}

  static async start(options: TestRedisOptions = {}) {
    const redis = new TestRedis(options);
    process.setMaxListeners(process.getMaxListeners() + 1);
    process.on('exit', redis.killAtExit);
    // Another program can take the port before Redis does.
    for (let attemptsLeft = 3; ; attemptsLeft--) {
      redis.port = await freePort();
      if (options.cluster) redis.busPort = await freePort();
      try {
        await redis.resume();
        return redis;
      } catch (error) {
        if (attemptsLeft > 0) continue;
        await redis.dispose();
        throw error;
      }
    }
  }

  get url() {
    return `${this.options.tls ? 'rediss' : 'redis'}://${this.host}:${this.port}`;
  }

  /** ioredis options that reach it. */
  get connection() {
    const { password, tls } = this.options;
    return {
      host: HOST,
      port: this.port,
      ...(password && { password }),
      ...(tls && { tls: { ca: certificate.cert } }),
    };
  }

  /** Sends one command, on a connection of its own. */
  async command<Answer = string>(name: string, ...values: (string | number)[]) {
    const settings = { retryStrategy: null, enableReadyCheck: false, disconnectTimeout: 0 };
    const client = new Redis({ ...this.connection, ...settings }).on('error', () => {});
    try {
      return (await client.call(name, ...values)) as Answer;
    } finally {
      client.disconnect();
    }
  }

  /** Starts a replica of it, and waits until that is in sync. */
  async startReplica() {
    const flags = [...(this.options.flags ?? []), '--replicaof', HOST, String(this.port)];
    const replica = await TestRedis.start({ ...this.options, flags });
    await replica.whenInSync();
    return replica;
  }

  whenInSync() {
    return until(async () => /master_link_status:up/.test(await this.command('INFO')));
  }

  async isPrimary() {
    return (await this.command<string[]>('ROLE'))[0] === 'master';
  }

  /** Starts it again after `stop`, on the same port and files. */
  async resume() {
    if (this.child !== undefined) return;
    const { program = 'redis-server' } = this.options;
    const child = spawn(program, this.commandLine(), { stdio: ['ignore', 'pipe', 'ignore'] });
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.on('error', (cause) =>
        reject(new Error(`${program} could not be run. Is it installed?`, { cause })),
      );
      child.on('exit', () => reject(new Error(`${program} did not start:\n${log}`)));
      child.stdout.on('data', (text) => {
        if (/Ready to accept connections|\+monitor/.test((log += text))) resolve();
      });
    });
    child.stdout.removeAllListeners('data').resume();
    this.child = child;
  }

  /** Kills it, as a crash would. */
  async stop() {
    const { child } = this;
    this.child = undefined;
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }

  async restart() {
    await this.stop();
    await this.resume();
  }

  /** Leaves its connections open and answers nothing, as a cut network would, until `thaw`. */
  freeze() {
    this.child?.kill('SIGSTOP');
  }

  thaw() {
    this.child?.kill('SIGCONT');
  }

  async dispose() {
    await this.stop();
    process.off('exit', this.killAtExit);
    rmSync(this.folder, { recursive: true, force: true });
  }

  [Symbol.asyncDispose]() {
    return this.dispose();
  }

  private commandLine() {
    const { durable, password, tls, cluster, sentinel, flags = [] } = this.options;
    const words = (isWanted: unknown, text: string) => (isWanted ? text.split(' ') : []);
    const config = join(this.folder, 'sentinel.conf');
    if (sentinel) writeFileSync(config, sentinel.join('\n') + '\n');
    return [
      ...(sentinel ? [config, '--sentinel'] : ['--save', '', '--repl-diskless-sync-delay', '0']),
      ...['--bind', HOST, '--dir', this.folder, '--port', String(tls ? 0 : this.port)],
      ...words(durable, '--appendonly yes --appendfsync always'),
      ...(password ? ['--requirepass', password, '--masterauth', password] : []),
      ...(tls ? selfSigned(this.folder) : []),
      ...words(tls, `--tls-port ${this.port} --tls-auth-clients no`),
      ...words(tls, '--tls-replication yes --tls-cluster yes'),
      ...words(cluster, `--cluster-enabled yes --cluster-port ${this.busPort}`),
      ...words(cluster, `--cluster-announce-ip ${HOST}`),
      ...flags,
    ];
  }
}
