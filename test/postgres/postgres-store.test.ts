import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { serveWorkflows, Task, WorkflowClient } from 'taskloom';
import { PostgresStore } from 'taskloom/postgres';
import { expect, it, vi } from 'vitest';
import { sqlCases } from '../hosting/sql-cases.js';
import {
  approval,
  atEnd,
  collector,
  disposedAtEnd,
  eventually,
  range,
  stepsMachine,
  worldOf,
} from '../hosting/support.js';
import { TestProxy } from '../support/redis-topologies.js';
import { aborted, gate, thrownBy } from '../support/turns.js';
import { describeWithPostgres, newSchema } from './support.js';

const sample = readFileSync(join(import.meta.dirname, 'samples/schema-1.sql'), 'utf8');

it('refuses bad options at the call, and never shows a password', () => {
  const refusalOf = (options) => expect(() => new PostgresStore(options));
  const connection = 'postgres://example.invalid/db';
  for (const options of [{}, { connection: {} }, { connection: '' }])
    refusalOf(options).toThrow(/connection must be/);
  for (const schema of ['', 'é'.repeat(32), 'pg_temp', 'a\0'])
    refusalOf({ connection, schema }).toThrow(/schema must be/);
  const secret = 'user:secret@example.invalid';
  for (const options of [
    secret,
    { connection: secret },
    { url: secret },
    { connectionString: secret },
  ])
    refusalOf(options).toThrow(/^(?!.*secret).*connection/);
});

it.each(['Client', 'options', 'ending'])(
  'refuses a pool without %s, and names the versions of pg',
  (member) => {
    const connection = Object.assign(
      new pg.Pool({ connectionString: 'postgres://example.invalid/db' }),
      { [member]: undefined },
    );
    expect(() => new PostgresStore({ connection })).toThrow(
      `pg 8.11 to 8.x, but this Pool has no ${member}`,
    );
  },
);

describeWithPostgres('PostgresStore', (server) => {
  function poolOf(options = {}) {
    const pool = new pg.Pool({ connectionString: server().url, ...options });
    atEnd(() => pool.end());
    return pool;
  }

  function fixtureOf(connection: unknown = server().url, schema = newSchema()) {
    const own = poolOf({ options: `-c search_path=${schema}` }).on('error', () => undefined);
    const sql = async (text) => (await own.query(text)).rows;
    return {
      schema,
      sql,
      open: (options = {}) =>
        new PostgresStore({ connection: connection as string, schema, ...options }),
      loadSample: () => server().query(sample.replaceAll('sample_schema', schema)),
      async begin() {
        const transaction = await own.connect();
        atEnd(() => transaction.release(true));
        await transaction.query('BEGIN');
        return { transaction, sql: (text) => transaction.query(text) };
      },
    };
  }

  function create(connection?: unknown) {
    const fixture = fixtureOf(connection);
    return { ...worldOf(fixture.open), ...fixture, open: () => disposedAtEnd(fixture.open()) };
  }

  sqlCases(fixtureOf);

  it('makes the tables and functions that the sample has', async () => {
    const [made, kept] = [create(), fixtureOf()];
    await Promise.all([made.workflows.list(), kept.loadSample()]);
    const definitionsIn = ({ sql, schema }) =>
      sql(`SELECT concat_ws(' ', table_name, column_name, data_type) AS line FROM information_schema.columns WHERE table_schema = '${schema}'
        UNION ALL SELECT replace(indexdef, '${schema}', '') FROM pg_indexes WHERE schemaname = '${schema}'
        UNION ALL SELECT proname || prosrc FROM pg_proc WHERE pronamespace = '${schema}'::regnamespace ORDER BY line`);
    expect(await definitionsIn(made)).toEqual(await definitionsIn(kept));
  });

  it('makes its tables once when many start together, in a schema of any name', async () => {
    const schema = `Odd"; $$ ?'é`;
    const stores = range(6).map(() =>
      disposedAtEnd(new PostgresStore({ connection: server().url, schema })),
    );
    const starts = await Promise.all(
      stores.map((store) => new WorkflowClient({ store }).start('a', { id: 'a' })),
    );
    expect(starts.filter(({ created }) => created)).toHaveLength(1);
    await (await stores[0].claim('a')).release();
    expect(
      await server().query(`SELECT version FROM ${pg.escapeIdentifier(schema)}.taskloom_schema`),
    ).toEqual([{ version: 1 }]);
  });

  it('needs no right to create once the tables are there', async () => {
    const { workflows, schema } = create();
    await workflows.list();
    await server().query(`CREATE ROLE plain LOGIN; GRANT USAGE ON SCHEMA ${schema} TO plain;
      GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA ${schema} TO plain`);
    const plain = worldOf(
      () =>
        new PostgresStore({ connection: server().url.replace('//postgres', '//plain'), schema }),
    );
    plain.serve({ collector });
    await plain.workflows.start('collector', { id: 'a', event: { type: 'end' } });
    expect(await plain.workflows.result('a')).toEqual([]);
  });

  it('faults a host at once for a login or a database that will never do', async () => {
    await server().query("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0");
    for (const [from, to, problem] of [
      ['//postgres', '//nobody', /role "nobody"/],
      [/postgres$/, 'latin', /UTF8/],
    ] as const) {
      const store = disposedAtEnd(
        new PostgresStore({ connection: server().url.replace(from, to) }),
      );
      expect((await thrownBy(serveWorkflows({ collector }, { store }))).message).toMatch(problem);
    }
  });

  it("works on a user's pool of one connection with odd settings, and leaves it open", async () => {
    const types = { getTypeParser: (oid) => (oid === 25 ? String : () => 'parsed by the user') };
    const pool = poolOf({
      max: 1,
      types,
      options: '-c default_transaction_isolation=serializable',
    });
    const { workflows, serve, store } = create(pool);
    expect(() => workflows.start('collector', { id: 'a', transaction: pool })).toThrow(
      /pool.connect/,
    );
    const transaction = await pool.connect();
    await transaction.query('BEGIN');
    await workflows.start('collector', { id: 'a', event: { type: 'end' }, transaction });
    await transaction.query('COMMIT');
    transaction.release();
    const stop = serve({ collector }, { store });
    expect(await workflows.result('a')).toEqual([]);
    await stop();
    await store.dispose();
    expect(pool.listenerCount('error')).toBe(0);
    expect((await pool.query("SELECT 'open' AS text")).rows).toEqual([{ text: 'open' }]);
  });

  it('holds up only the runs that an open transaction has touched, and keeps their order', async () => {
    const { workflows, serve, begin, until } = create();
    const [began, proceed] = [gate(), gate()];
    serve({ collector, steps: stepsMachine(() => (began.open(), proceed.promise)) });
    await Promise.all([
      workflows.start('collector', { id: 'held' }),
      workflows.start('steps', { id: 'saving' }),
    ]);
    await Promise.all([began.promise, until('held', { state: 'open' })]);
    const { transaction, sql } = await begin();
    await workflows.send('held', { type: 'add', value: 1 }, { transaction });
    await workflows.send('saving', { type: 'noise' }, { transaction });
    await workflows.start('collector', { id: 'new', transaction });
    proceed.open();
    const waiting = [
      workflows.send('held', { type: 'add', value: 2 }),
      workflows.start('collector', { id: 'new' }),
    ];
    await workflows.start('collector', { id: 'free', event: { type: 'end' } });
    waiting.push(workflows.send('held', { type: 'end' }));
    await workflows.result('free');
    expect(waiting.some((task) => task.isCompleted)).toBe(false);
    await sql('COMMIT');
    expect(await Promise.all(waiting)).toEqual([
      undefined,
      { id: 'new', created: false },
      undefined,
    ]);
    expect(await workflows.result('held')).toEqual([1, 2]);
    await workflows.result('saving');
  });

  it('keeps its connection while it waits for an id that a transaction has started', async () => {
    const pool = poolOf();
    const { workflows, begin } = create(pool);
    const { transaction, sql } = await begin();
    await workflows.start('collector', { id: 'a', transaction });
    const [acquired, removed] = [vi.fn(), vi.fn()];
    pool.on('acquire', acquired).on('remove', removed);
    const second = workflows.start('collector', { id: 'a' });
    await eventually(() => expect(acquired.mock.calls.length).toBeGreaterThan(2));
    await sql('COMMIT');
    expect(await second).toMatchObject({ created: false });
    expect(removed).not.toHaveBeenCalled();
  });

  it('leaves connections to its hosts in a flood of reads', async () => {
    const pool = poolOf();
    const { workflows } = create(pool);
    await workflows.start('collector', { id: 'a' });
    const runs = await Promise.all(range(100).map(() => workflows.get('a')));
    expect(runs.map(({ id }) => id)).toEqual(range(100).map(() => 'a'));
    expect(pool.totalCount).toBeLessThanOrEqual(5);
  });

  it('starts, sends, cancels and finishes with no notifications at all', async () => {
    const { workflows, serve, sql, until } = create();
    await workflows.list();
    await sql(
      "CREATE OR REPLACE FUNCTION taskloom_notify(kind text, id text DEFAULT '') RETURNS void LANGUAGE sql AS ''",
    );
    const began = gate<AbortSignal>();
    serve(
      { collector, steps: stepsMachine((_, { signal }) => (began.open(signal), aborted(signal))) },
      { idleMs: Infinity },
    );
    await Promise.all([
      workflows.start('collector', { id: 'a' }),
      workflows.start('steps', { id: 'b' }),
    ]);
    const result = workflows.result('a');
    const [signal] = await Promise.all([began.promise, until('a', { state: 'open' })]);
    await Promise.all([workflows.send('a', { type: 'end' }), workflows.cancel('b')]);
    expect(await result).toEqual([]);
    await aborted(signal);
  });

  it.each([-3_600_000, 3_600_000])(
    "keeps timers by the database's clock when the host's is off by %d ms",
    async (skewMs) => {
      const { workflows, serve } = create();
      const { now } = Date;
      const skewed = vi.spyOn(Date, 'now').mockImplementation(() => now() + skewMs);
      atEnd(() => skewed.mockRestore());
      serve({ approval }, { idleMs: 0 });
      await workflows.start('approval', { id: 'a', input: 100 });
      expect(await workflows.result('a')).toBe('expired');
      const { createdAt, updatedAt } = await workflows.get('a');
      expect(updatedAt - createdAt).toBeGreaterThanOrEqual(100);
    },
  );

  it('reads no sleeping run to serve an active one, even by plans made for an empty table', async () => {
    const pool = new pg.Pool({ connectionString: server().url, max: 1 });
    const { workflows, serve, store, sql, schema } = create(pool);
    const stop = serve({ collector }, { store, keepFinishedMs: 60_000 });
    async function work(id) {
      await workflows.start('collector', { id, event: { type: 'add' } });
      await workflows.send(id, { type: 'end' }, { key: 'last' });
      await workflows.result(id);
      await Promise.all([workflows.history(id), workflows.get(id)]);
    }
    await workflows.list();
    await sql('ANALYZE taskloom_runs');
    await work('first');
    await sql(`INSERT INTO taskloom_runs (id, name, created_at, updated_at, due_at)
      SELECT n, 'collector', 0, 0, 1e15 + n FROM generate_series(1, 10000) n`);
    await work('second');
    await stop();
    // A connection reports what it has read when it ends.
    await pool.end();
    const { rows } = await eventually(async () => {
      const [counts] =
        await sql(`SELECT n_tup_upd::integer AS updates, (seq_tup_read + idx_tup_fetch)::integer AS rows,
        (SELECT count(*)::integer FROM pg_stat_activity WHERE query LIKE '%"${schema}".%' AND pid <> pg_backend_pid()) AS connections
        FROM pg_stat_user_tables WHERE relid = 'taskloom_runs'::regclass`);
      expect([counts.connections, counts.updates >= 8]).toEqual([0, true]);
      return counts;
    });
    expect(rows).toBeLessThan(5000);
  });

  it('applies a save once when its reply is lost', async () => {
    await using proxy = await TestProxy.start(server());
    const { workflows, serve, schema, until, historyOf } = create();
    const store = disposedAtEnd(
      new PostgresStore({ connection: server().url.replace(/:\d+/, `:${proxy.port}`), schema }),
    );
    const stop = serve({ collector }, { store, idleMs: Infinity });
    await workflows.start('collector', { id: 'a' });
    await until('a', { state: 'open' });
    proxy.replyDelayMs = 300;
    await workflows.send('a', { type: 'add', value: 1 });
    await until('a', { context: { values: [1] } });
    proxy.replyDelayMs = 0;
    proxy.cut();
    await workflows.send('a', { type: 'end' });
    expect(await workflows.result('a')).toEqual([1]);
    expect(await historyOf('a')).toEqual(['xstate.init', 'add', 'end']);
    await stop();
  });

  it('aborts a step when the database stays silent for a lease, and runs it again', async () => {
    const { workflows, serve } = create();
    const began = gate<AbortSignal>();
    const step = vi
      .fn(() => 'again' as unknown)
      .mockImplementationOnce(((_, { signal }) => (began.open(signal), aborted(signal))) as never);
    serve({ steps: stepsMachine(step) }, { leaseMs: 600, maxRestarts: 1 });
    await workflows.start('steps', { id: 'a' });
    const signal = await began.promise;
    server().freeze();
    await aborted(signal).finally(() => server().thaw());
    expect(await workflows.result('a')).toBe('again');
  });

  it('strands no run when the database restarts while a host takes runs up', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    atEnd(() => warn.mockRestore());
    const { workflows, serve } = create(poolOf());
    const began = gate();
    const machines = {
      steps: stepsMachine(
        async (n) => (began.open(), await Task.delay(20), n + 1),
        (n) => n * 2,
      ),
    };
    await Promise.all(range(60).map((n) => workflows.start('steps', { id: `${n}`, input: n })));
    const results = Promise.all(range(60).map((n) => workflows.result(`${n}`)));
    serve(machines, { concurrency: 10, leaseMs: 1000 });
    await began.promise;
    await server().stop();
    serve(machines, { concurrency: 10, leaseMs: 1000 });
    expect(await thrownBy(workflows.start('steps', { id: 'refused' }))).toBeInstanceOf(Error);
    await eventually(() =>
      expect(warn).toHaveBeenCalledWith(expect.stringContaining('keeps trying')),
    );
    await server().resume();
    expect(await results).toEqual(range(60).map((n) => (n + 1) * 2));
  });
});
