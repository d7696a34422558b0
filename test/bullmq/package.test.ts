import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { run } from '../support/consumer.js';
import { describeWith } from '../support/programs.js';
import { deadPort } from '../redis/fixture.js';
import { root } from '../support/types.js';
import { useQueue } from './queue-fixture.js';

const NAMES = '{ RedisStore, RemoteExecutor, serve }';
const LOADERS = [
  ['module', `import ${NAMES} from 'taskloom/bullmq';`],
  ['commonjs', `const ${NAMES} = require('taskloom/bullmq');`],
];

/** A project with a copy of the build, and only these optional peers. */
function projectWith(peers: string[]) {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const part of ['dist', 'package.json']) {
    cpSync(join(root, part), join(folder, 'node_modules/taskloom', part), { recursive: true });
  }
  for (const name of ['rxjs', 'xstate', ...peers]) {
    symlinkSync(join(root, 'node_modules', name), join(folder, 'node_modules', name));
  }
  return folder;
}

describe.each(LOADERS)('taskloom/bullmq in a %s', (type, load) => {
  async function printedBy(body: string, folder = root) {
    const program = `${load} (async () => { ${body} })();`;
    const args = [`--input-type=${type}`, '--eval', program];
    const { stdout, stderr } = await run(process.execPath, args, folder, 50_000);
    expect(stderr).toBe('');
    return stdout.trim().split('\n');
  }

  it('says which optional peer to install', async () => {
    const tryEach = `
      const options = { connection: 'redis://127.0.0.1:${await deadPort()}' };
      const calls = [() => new RemoteExecutor('q', options), () => serve('q', {}, options), () => new RedisStore(options)];
      for (const call of calls) try { call(); console.log('works'); } catch (error) { console.log(error.message); }`;
    const needs = (call: string, name: string) =>
      `${call} needs the optional package ${name}, which is not installed. Run: npm install ${name}`;
    expect(await printedBy(tryEach, projectWith([]))).toEqual(
      ['new RemoteExecutor', 'serve', 'new RedisStore'].map((call) => needs(call, 'ioredis')),
    );
    expect(await printedBy(tryEach, projectWith(['ioredis']))).toEqual([
      needs('new RemoteExecutor', 'bullmq'),
      needs('serve', 'bullmq'),
      'works',
    ]);
  });

  it('exits, and reports nothing, once all that waited for an absent Redis is canceled', async () => {
    const printed = await printedBy(`
      const connection = 'redis://127.0.0.1:${await deadPort()}';
      const options = { connection, connectTimeoutMs: Infinity };
      const signal = AbortSignal.timeout(600);
      const endings = await Promise.allSettled([
        new RemoteExecutor('jobs', options).run('echo', 1, { signal }),
        new RedisStore(options).claim('a', { signal }),
      ]);
      for (const { reason } of endings) console.log(reason.name);`);
    expect(printed).toEqual(['TaskCanceledError', 'TaskCanceledError']);
  });

  describeWith('redis-server', 'with Redis', () => {
    const queue = useQueue();

    it('runs a job, and leaves no socket or timer behind', async () => {
      const printed = await printedBy(`
        const options = { connection: '${queue.redis.server.url}' };
        const server = serve('jobs', { double: (n) => n * 2 }, options);
        const executor = new RemoteExecutor('jobs', options);
        console.log(await executor.run('double', 21));
        await executor.dispose();
        server.cancel();
        await server;
        await new Promise((resolve) => setTimeout(resolve, 100));
        await new Promise((resolve) => setTimeout(resolve, 100));
        await new Promise(setImmediate);
        console.log(process.getActiveResourcesInfo().filter((kind) => /TCP|Timeout/.test(kind)));`);
      expect(printed).toEqual(['42', '[]']);
    });

    it('waits for results, and then exits without a dispose', async () => {
      queue.server();
      const printed = await printedBy(`
        const options = { connection: '${queue.redis.server.url}' };
        console.log(await new RemoteExecutor('jobs', options).run('echo', 'done'));
        await (await new RedisStore(options).claim('a')).release();`);
      expect(printed).toEqual(['done']);
    });
  });
});
