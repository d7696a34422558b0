// node test/bench/hosting/scale.js [--sleepers=1000000] [--runs=5000] [--width=200] [--hosts=1,2,3]
// Five-step workflows on hosts in processes of their own: first on an empty table, then beside sleepers.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { serveWorkflows, WorkflowClient } from 'taskloom';
import { PostgresStore } from 'taskloom/postgres';
import { inParallel, machinesOf, startPostgres, STEPS } from './engines.js';

const text = (value) => ({ type: 'string', default: value });
const { values } = parseArgs({
  options: {
    sleepers: text('1000000'),
    runs: text('5000'),
    width: text('200'),
    hosts: text('1,2,3'),
    serve: text(''),
  },
});

async function serve(url) {
  const store = new PostgresStore({ connection: url });
  const host = serveWorkflows(await machinesOf(), { store });
  process.send('ready');
  await once(process, 'message');
  host.cancel();
  await host;
  await store.dispose();
  globalThis.gc();
  process.send(process.memoryUsage().heapUsed, () => process.disconnect());
}

/** Gives what `work` gives, and the largest heap that a host has after it. */
async function withHosts(url, count, work) {
  const hosts = Array.from({ length: count }, () =>
    fork(import.meta.filename, [`--serve=${url}`], { execArgv: ['--expose-gc'] }),
  );
  const answers = () => Promise.all(hosts.map(async (host) => (await once(host, 'message'))[0]));
  await answers();
  const result = await work();
  for (const host of hosts) host.send('stop');
  return { result, heapBytes: Math.max(...(await answers())) };
}

async function measure(server, workflows, sleepers) {
  async function perSecond(count) {
    const began = performance.now();
    await inParallel(count, Number(values.width), async (n) => {
      const { id } = await workflows.start('steps', { id: crypto.randomUUID(), input: n });
      assert.equal(await workflows.result(id), n + STEPS);
    });
    return Math.round((count * 1000) / (performance.now() - began));
  }
  for (const hosts of values.hosts.split(',').map(Number)) {
    const warmedUp = () =>
      perSecond(Math.ceil(values.runs / 4)).then(() => perSecond(Number(values.runs)));
    const { result, heapBytes } = await withHosts(server.url, hosts, warmedUp);
    const heap = `${(heapBytes / 1e6).toFixed(1)} MB of heap in a host`;
    console.log(
      `${sleepers.toLocaleString('en')} sleepers, ${hosts} hosts: ${result} a second, ${heap}`,
    );
  }
}

/** Puts one run to sleep, and copies its row, which is much quicker than starting each. */
async function addSleepers(server, workflows, count) {
  await withHosts(server.url, 1, async () => {
    await workflows.start('sleeper', { id: 'sleeper' });
    while ((await workflows.get('sleeper')).wakeAt === undefined) await sleep(20);
  });
  await server.query(
    `INSERT INTO taskloom.taskloom_runs (id, name, created_at, updated_at, wake_at, due_at, state, record)
     SELECT md5(n::text), name, created_at, updated_at, wake_at, due_at + n, state, record
     FROM taskloom.taskloom_runs, generate_series(2, $1) n WHERE id = 'sleeper'`,
    [count],
  );
  await server.query('VACUUM ANALYZE');
  await server.query('CHECKPOINT');
  const [{ size }] = await server.query(
    "SELECT pg_size_pretty(pg_total_relation_size('taskloom.taskloom_runs')) AS size",
  );
  console.log(`The table of runs takes ${size}, with its indexes.`);
}

async function main() {
  const server = await startPostgres();
  const store = new PostgresStore({ connection: server.url });
  const workflows = new WorkflowClient({ store });
  const sleepers = Number(values.sleepers);
  try {
    await measure(server, workflows, 0);
    if (sleepers === 0) return;
    await addSleepers(server, workflows, sleepers);
    await measure(server, workflows, sleepers);
  } finally {
    await store.dispose();
    await server.dispose();
  }
}

await (values.serve === '' ? main() : serve(values.serve));
