// Hosts in processes of their own, which are killed and paused. They run on the build.
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { Task, WorkflowClient, type HostableStore } from 'taskloom';
import { expect, it } from 'vitest';
import type { TestPostgres } from '../support/postgres.js';
import { atEnd, eventually, range, tempFile, worldOf } from './support.js';

export interface ProcessFixture {
  /** For the store's constructor, here and in each host. */
  options: object;
  open(): HostableStore;
  server?: TestPostgres;
}

const isAlive = (child: ChildProcess) => child.exitCode === null && child.signalCode === null;

async function kill(child: ChildProcess) {
  if (isAlive(child) && child.kill('SIGKILL')) await once(child, 'exit');
}

export function processCases(createFixture: () => ProcessFixture) {
  function create() {
    const { options, open, server } = createFixture();
    const log = tempFile('log');
    writeFileSync(log, '');
    function spawnHost(hostOptions: object) {
      const args = [JSON.stringify(options), JSON.stringify(hostOptions), log];
      const child = fork(join(import.meta.dirname, 'programs/host.js'), args, {
        execArgv: [],
        stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      });
      atEnd(() => kill(child));
      return child;
    }
    const lines = () => readFileSync(log, 'utf8').split('\n').slice(0, -1);
    return { ...worldOf(open), server, spawnHost, lines };
  }

  it('takes over from a paused host, which writes nothing when it wakes', async () => {
    const { workflows, spawnHost, lines, until, historyOf } = create();
    const paused = spawnHost({ leaseMs: 2000 });
    await workflows.start('patient', { id: 'a' });
    await eventually(() => expect(lines()).toHaveLength(1));
    // On SQLite, a host that is paused in the middle of a write keeps the lock.
    await eventually(async () => {
      paused.kill('SIGCONT');
      await Task.delay(5);
      paused.kill('SIGSTOP');
      await workflows.start('unserved', { id: 'probe', event: { type: 'x' }, timeoutMs: 500 });
    });
    const next = spawnHost({});
    await eventually(() => expect(lines()).toContain(`begin ${next.pid}`));
    paused.send('release');
    paused.kill('SIGCONT');
    paused.disconnect();
    expect(await once(paused, 'exit')).toEqual([0, null]);
    await until('a', { state: 'working' });
    next.send('release');
    expect(await workflows.result('a')).toBe(next.pid);
    expect(await historyOf('a')).toHaveLength(2);
  });

  it('does not repeat a step that blocked the event loop for longer than a lease', async () => {
    const { workflows, spawnHost, lines } = create();
    spawnHost({ leaseMs: 600 });
    await workflows.start('blocker', { id: 'a', input: 900 });
    await workflows.result('a');
    expect(lines()).toEqual(['block']);
  });

  it('blocks the run that kills each host, and none that only shared them', async () => {
    const { workflows, spawnHost, lines } = create();
    const innocents = ['a', 'b'];
    await Promise.all([
      ...innocents.map((id) => workflows.start('patient', { id })),
      workflows.start('killer', { id: 'killer' }),
    ]);
    let host: ChildProcess;
    for (
      let run;
      (run = await workflows.get('killer')).status !== 'blocked';
      await Task.delay(10)
    ) {
      expect(run.status).toBe('running');
      if (host === undefined || !isAlive(host)) host = spawnHost({ leaseMs: 600, maxRestarts: 2 });
    }
    expect(String((await workflows.get('killer')).error)).toMatch(/killed its host \d+ times/);
    expect(lines().filter((line) => line === 'kill').length).toBeGreaterThanOrEqual(2);
    host.send('release');
    for (const id of innocents) expect(await workflows.result(id)).toBe(host.pid);
  }, 120_000);

  // CRASH_SEED=7 CRASH_BLOWS=100 makes a longer trial of it.
  const seed = Number(process.env.CRASH_SEED ?? 1);
  const blows = Number(process.env.CRASH_BLOWS ?? 8);

  it(
    `applies each event once and in order, and fires each timer once, through crashes (seed ${seed})`,
    async () => {
      const { workflows, open, server, spawnHost, until } = create();
      const [ids, rounds] = [range(8).map((n) => `ledger-${n}`), 12];
      const start = (at: number) =>
        spawnHost({ leaseMs: 600, idleMs: [0, 20, 1000][at], concurrency: 4 });
      const hosts = range(3).map(start);
      await Promise.all(ids.map((id) => workflows.start('ledger', { id, input: rounds })));
      await until(ids[0], { state: 'sleeping' });

      let isOver = false;
      const clients = range(3).map(() => new WorkflowClient({ store: open() }));
      /** Sends each entry until it is accepted, and then once more. Gives how many it sent. */
      async function sender(id: string, name: number) {
        for (let n = 0; ; n++) {
          if (isOver) return n;
          const send = () =>
            clients[name].send(
              id,
              { type: 'add', entry: [name, n] },
              { key: `${name}-${n}`, timeoutMs: 300 },
            );
          await eventually(send);
          await send().then(undefined, () => undefined);
          await Task.delay(40);
        }
      }
      const sent = Promise.all(
        ids.map((id) => Promise.all(range(3).map((name) => sender(id, name)))),
      );

      const kinds = ['kill', 'pause', ...(server ? ['kill database', 'pause database'] : [])];
      const random = fc.sample(
        fc.noBias(fc.record({ at: fc.nat(2), ms: fc.integer({ min: 50, max: 900 }) })),
        { seed, numRuns: blows },
      );
      for (const [index, { at, ms }] of random.entries()) {
        const kind = kinds[(index + seed) % kinds.length];
        if (kind === 'kill') await kill(hosts[at]).then(() => (hosts[at] = start(at)));
        if (kind === 'kill database') await server.restart();
        if (kind === 'pause') hosts[at].kill('SIGSTOP');
        if (kind === 'pause database') server.freeze();
        await Task.delay(ms);
        hosts[at].kill('SIGCONT');
        server?.thaw();
      }
      isOver = true;
      const counts = await sent;

      await Promise.all(
        ids.map((id) => workflows.send(id, { type: 'close' }, { holdMs: Infinity })),
      );
      for (const [index, id] of ids.entries()) {
        const { entries, timers, steps } = await workflows.result(id);
        const bySender = range(3).map((name) =>
          entries.filter(([from]) => from === name).map(([, n]) => n),
        );
        expect({ bySender, timers, steps }).toEqual({
          bySender: counts[index].map(range),
          timers: rounds,
          steps: rounds,
        });
        expect(await workflows.history(id, { limit: Infinity })).toHaveLength(
          entries.length + 2 * rounds + 2,
        );
      }
      expect(hosts.map(isAlive)).toEqual([true, true, true]);
    },
    120_000 + blows * 10_000,
  );
}
