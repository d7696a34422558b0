import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const HOST = '127.0.0.1';

/** A loopback port that the system has just handed out, and that nothing listens on. */
export async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A `redis-server` of the caller's own, on loopback, with its files in a temporary folder. */
export class TestRedis {
  readonly host = HOST;
  port = 0;
  private child: ChildProcess | undefined;
  private readonly folder = mkdtempSync(join(tmpdir(), 'taskloom-redis-'));
  private readonly killAtExit = () => this.child?.kill('SIGKILL');

  private constructor(private readonly settings: string[]) {}

  /** With `durable`, every write is synced to the append-only file before it is answered. */
  static async start({ durable = false, password = '' } = {}) {
    const redis = new TestRedis([
      ...(durable ? ['--appendonly', 'yes', '--appendfsync', 'always'] : []),
      ...(password ? ['--requirepass', password] : []),
    ]);
    process.on('exit', redis.killAtExit);
    // Another program can take the port before Redis does.
    for (let attemptsLeft = 3; ; attemptsLeft--) {
      redis.port = await freePort();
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
    return `redis://${this.host}:${this.port}`;
  }

  /** Starts it again after `stop`, on the same port and files. */
  async resume() {
    if (this.child !== undefined) return;
    const place = ['--bind', HOST, '--port', String(this.port), '--dir', this.folder];
    const child = spawn('redis-server', [...place, '--save', '', ...this.settings], {
      stdio: ['ignore', 'pipe', 'ignore'],
    });
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.on('error', (cause) =>
        reject(
          new Error('redis-server could not be run. On Debian: apt install redis-server', {
            cause,
          }),
        ),
      );
      child.on('exit', () => reject(new Error(`redis-server did not start:\n${log}`)));
      child.stdout.on('data', (text) => {
        if ((log += text).includes('Ready to accept connections')) resolve();
      });
    });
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
}
