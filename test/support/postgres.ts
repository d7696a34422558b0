import { execFileSync, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import pg from 'pg';
import { freePort } from './redis.js';

const HOST = '127.0.0.1';
const DEBIAN = '/usr/lib/postgresql';

/** The folder with PostgreSQL's server programs, if they are installed. Debian keeps them off the PATH. */
export const postgresPrograms = [
  ...(process.env.PATH ?? '').split(delimiter),
  ...(existsSync(DEBIAN) ? readdirSync(DEBIAN) : []).map((version) => join(DEBIAN, version, 'bin')),
].find((folder) => existsSync(join(folder, 'initdb')));

export const NO_POSTGRES = 'PostgreSQL is not installed. On Debian, run: apt install postgresql';

/** A PostgreSQL of the caller's own, on loopback, with its files in a temporary folder and fsync on. */
export class TestPostgres {
  port = 0;
  private child: ChildProcess | undefined;
  private frozen: number[] = [];
  private readonly folder = mkdtempSync(join(tmpdir(), 'taskloom-postgres-'));
  private readonly user =
    process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
  private readonly killAtExit = () => {
    this.thaw();
    this.child?.kill('SIGQUIT');
  };

  static async start() {
    if (postgresPrograms === undefined) throw new Error(NO_POSTGRES);
    const server = new TestPostgres();
    // PostgreSQL refuses to run as root.
    if (server.user) chownSync(server.folder, server.user.uid, server.user.gid);
    const settings = ['-U', 'postgres', '-A', 'trust', '-E', 'UTF8', '--no-locale', '--no-sync'];
    const [code] = await once(server.run('initdb', settings), 'exit');
    if (code !== 0) throw new Error(`initdb ended with ${code}.`);
    process.on('exit', server.killAtExit);
    server.port = await freePort();
    await server.resume();
    return server;
  }

  get url() {
    return `postgres://postgres@${HOST}:${this.port}/postgres`;
  }

  /** Runs SQL on a connection of its own, and gives the rows. */
  async query(text: string, values?: unknown[]) {
    const client = new pg.Client(this.url).on('error', () => undefined);
    await client.connect();
    return (await client.query(text, values).finally(() => client.end())).rows;
  }

  /** Starts it again after `stop`, on the same port and files. */
  async resume() {
    if (this.child !== undefined) return;
    const child = this.run('postgres', ['-h', HOST, '-p', String(this.port), '-k', this.folder]);
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.on('exit', () => reject(new Error(`postgres did not start:\n${log}`)));
      child.stderr.on('data', (text) => {
        if ((log = log.slice(-4000) + text).includes('ready to accept connections')) resolve();
      });
    });
    this.child = child;
  }

  /** Ends it with no checkpoint, so that it has to recover as from a crash. */
  async stop() {
    const { child } = this;
    this.thaw();
    this.child = undefined;
    if (child?.kill('SIGQUIT')) await once(child, 'exit');
  }

  async restart() {
    await this.stop();
    await this.resume();
  }

  /** Leaves its connections open and answers nothing, as a cut network would, until `thaw`. Linux only. */
  freeze() {
    const { pid } = this.child;
    process.kill(pid, 'SIGSTOP');
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').match(/\d+/g) ?? [];
    this.frozen = [...children.map(Number), pid];
    for (const each of this.frozen) process.kill(each, 'SIGSTOP');
  }

  thaw() {
    for (const pid of this.frozen.splice(0)) process.kill(pid, 'SIGCONT');
  }

  async dispose() {
    await this.stop();
    process.off('exit', this.killAtExit);
    rmSync(this.folder, { recursive: true, force: true });
  }

  private run(program: string, args: string[]) {
    return spawn(join(postgresPrograms, program), ['-D', this.folder, ...args], {
      ...this.user,
      cwd: this.folder,
      env: { ...process.env, LC_ALL: 'C' },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
  }
}

function idOf(flag: string) {
  return Number(execFileSync('id', [flag, 'postgres']));
}
