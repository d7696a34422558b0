import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { filter, firstValueFrom } from 'rxjs';
import { Task, type HandlerContext } from 'taskloom';
import type { ServeOptions } from 'taskloom/bullmq';
import { expect, it, vi } from 'vitest';
import { describeWith } from '../support/programs.js';
import { thrownBy } from '../support/turns.js';
import { progressOf, useQueue } from './queue-fixture.js';

interface Served {
  square(n: number): bigint;
  whereverLast(input: undefined, context: HandlerContext<number>): number;
}

describeWith('redis-server', 'Servers in processes of their own', () => {
  const queue = useQueue({ durable: true });
  const { redis } = queue;

  async function startServer(options: Partial<ServeOptions>, env = {}) {
    const program = join(import.meta.dirname, 'programs/server.js');
    const child = spawn(process.execPath, [program, redis.server.url, JSON.stringify(options)], {
      env: { ...process.env, ...env },
    });
    let complaints = '';
    child.stderr.on('data', (text) => (complaints += text));
    const exited = once(child, 'close').then(([code]) => ({ code, complaints }));
    const kill = async () => void (child.kill('SIGKILL'), await exited);
    redis.own({ [Symbol.asyncDispose]: kill });
    const stop = () => (child.stdin.end(), exited);
    for await (const line of createInterface(child.stdout)) {
      if (line === 'running') return { pid: child.pid, kill, stop };
    }
    throw new Error(`The server did not start: ${(await exited).complaints}`);
  }

  const runsOn = (task: Task<unknown>, server: { pid: number }) =>
    firstValueFrom(task.progress$.pipe(filter((pid) => pid === server.pid)));

  it('settle 20,000 tasks rightly while one is killed and Redis restarts', async () => {
    const options = { concurrency: 100, lockMs: 4000 };
    const [doomed, ...others] = await Promise.all([1, 2, 3].map(() => startServer(options)));
    const caller = queue.caller<Served>();
    const square = (n: number) => caller.run('square', n);
    const inputs = Array.from({ length: 20_000 }, (_, n) => n);

    const early = inputs.slice(0, 15_000).map(square);
    await Task.whenN(3000, early);
    await doomed.kill();
    await Task.whenN(6000, early);
    // Redis dies with some of these added, some on their way, and some still to be sent.
    const late = inputs.slice(15_000).map(square);
    await firstValueFrom(
      late[0].status$.pipe(filter((status) => status !== 'waitingForActivation')),
    );
    await redis.server.stop();
    expect(late.at(-1).status).toBe('waitingForActivation');
    await redis.server.resume();

    expect(await Task.whenAll([...early, ...late])).toEqual(inputs.map((n) => BigInt(n) ** 2n));
    for (const server of others) expect(await server.stop()).toEqual({ code: 0, complaints: '' });
  }, 300_000);

  it("move a killed server's job to another, again and again", async () => {
    const task = queue.caller<Served>().run('whereverLast');
    const progress = progressOf(task);
    const pids = [];
    for (let killed = 0; killed < 3; killed++) {
      const server = await startServer({ lockMs: 800 });
      await runsOn(task, server);
      await server.kill();
      pids.push(server.pid);
    }
    const last = await startServer({ lockMs: 5000 }, { LAST: 'yes' });
    expect(await task).toBe(last.pid);
    expect([...new Set(await progress)]).toEqual([...pids, last.pid]);
  });

  it('let a cancel end the job of a killed server, with no other there', async () => {
    const server = await startServer({ lockMs: 800 });
    const task = queue.caller<Served>().run('whereverLast');
    await runsOn(task, server);
    await server.kill();
    task.cancel('enough');
    expect((await thrownBy(task)).cause).toBe('enough');
    expect(await queue.bullQueue().getJobs()).toEqual([]);
  });

  it('work again after a long outage, and exit if stopped during one', async () => {
    const server = await startServer({});
    const caller = queue.caller<Served>();
    // Longer than BullMQ waits for a blocked read before it resets the connection.
    const longOutage = () => redis.server.stop().then(() => Task.delay(2500));
    await vi.waitUntil(async () => /blocked_clients:1/.test(await redis.outside.info()), 30_000);
    await longOutage();
    await redis.server.resume();
    expect(await caller.run('square', 3)).toBe(9n);
    await longOutage();
    expect(await server.stop()).toEqual({ code: 0, complaints: '' });
  });
});
