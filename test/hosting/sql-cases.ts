// What both SQL stores must do beyond the contract. These cases read and change the tables.
import {
  InvalidTaskStateError,
  runWorkflow,
  serveWorkflows,
  WorkflowClaimError,
  type HostableStore,
} from 'taskloom';
import { expect, it } from 'vitest';
import { formatList, formatRun } from '../../src/cli/format.js';
import { Operations } from '../../src/cli/operations.js';
import { aborted, gate, thrownBy } from '../support/turns.js';
import {
  approval,
  collector,
  eventually,
  MONTH_MS,
  range,
  sequence,
  stepsMachine,
  worldOf,
} from './support.js';

export interface SqlFixture {
  open(options?: object): HostableStore;
  /** Runs one statement on a connection of the test's own, and gives the rows. */
  sql(text: string): Promise<Record<string, never>[]>;
  /** Runs the statements of the kept sample. */
  loadSample(): unknown;
  /** Begins a transaction on a connection of the user's own. */
  begin(): Promise<{ transaction: object; sql(text: string): unknown }>;
}

export function sqlCases(createFixture: () => SqlFixture) {
  function create() {
    const fixture = createFixture();
    return { ...worldOf(() => fixture.open()), fixture, sql: fixture.sql };
  }

  it("commits or rolls back a start and an event with the caller's own rows", async () => {
    const { workflows, serve, fixture, sql } = create();
    serve({ collector });
    await workflows.start('collector', { id: 'old' });
    await sql('CREATE TABLE orders (id text)');
    for (const end of ['ROLLBACK', 'COMMIT']) {
      const { transaction, sql: inside } = await fixture.begin();
      const event = { type: 'add', value: end };
      await inside(`INSERT INTO orders VALUES ('${end}')`);
      expect(await workflows.start('collector', { id: 'new', event, transaction })).toMatchObject({
        created: true,
      });
      await workflows.send('old', event, { key: 'same', transaction });
      // A refusal leaves the transaction usable.
      await thrownBy(workflows.send('nobody', event, { transaction }));
      expect(await workflows.get('new')).toBeUndefined();
      await inside(end);
    }
    for (const id of ['old', 'new']) {
      await workflows.send(id, { type: 'end' });
      expect(await workflows.result(id)).toEqual(['COMMIT']);
    }
    expect((await sql('SELECT id FROM orders')).map(({ id }) => id)).toEqual(['COMMIT']);
  });

  it('holds no lease for a run that only waits', async () => {
    const { workflows, serve, sql, until } = create();
    serve({ approval }, { idleMs: 20 });
    await workflows.start('approval', { id: 'a', input: MONTH_MS });
    const { wakeAt } = await until('a', { state: 'waiting' });
    await eventually(async () =>
      expect(await sql('SELECT lease, due_at FROM taskloom_runs')).toEqual([
        { lease: null, due_at: wakeAt },
      ]),
    );
  });

  it('tells an operator which runs are waiting for a host', async () => {
    const { workflows, store, sql } = create();
    const ids = ['host died', 'asleep', 'canceled'];
    await Promise.all(ids.map((id) => workflows.start('collector', { id })));
    await workflows.cancel('canceled');
    await sql(
      "UPDATE taskloom_runs SET lease = 'gone:1', due_at = 86400000 WHERE id = 'host died'",
    );
    await sql("UPDATE taskloom_runs SET due_at = 1e15 WHERE id = 'asleep'");
    const operations = new Operations(store, 30_000);
    const page = await operations.list({});
    expect(page.items.map((run) => run.overdueSince)).toEqual([86_400_000, undefined, undefined]);
    expect(formatList(page).match(/.*no host/g)).toEqual([expect.stringMatching(/^host died/)]);
    expect(formatRun(await operations.show('host died'))).toContain('for a host since 1970-01-02');
  });

  it('keeps the lease of a step that outlasts it', async () => {
    const { workflows, serve, sql } = create();
    const [began, proceed] = [gate(), gate()];
    let starts = 0;
    const steps = stepsMachine(() => (starts++, began.open(), proceed.promise));
    range(2).forEach(() => serve({ steps }, { leaseMs: 1000 }));
    await workflows.start('steps', { id: 'a' });
    await began.promise;
    const leaseEnd = async () => (await sql('SELECT due_at FROM taskloom_runs'))[0].due_at;
    const first = await leaseEnd();
    await eventually(async () => expect(await leaseEnd()).toBeGreaterThan(first + 1000));
    proceed.open();
    await workflows.result('a');
    expect(starts).toBe(1);
  });

  it('writes nothing for a run that another host has taken', async () => {
    const { workflows, serve, sql } = create();
    const [began, proceed] = [gate(), gate<string>()];
    const stop = serve({ steps: stepsMachine(() => (began.open(), proceed.promise)) });
    await workflows.start('steps', { id: 'a' });
    await began.promise;
    await sql("UPDATE taskloom_runs SET lease = 'other:1', due_at = 1e15");
    const before = await sql('SELECT * FROM taskloom_runs');
    proceed.open('late');
    await stop();
    expect(await sql('SELECT * FROM taskloom_runs')).toEqual(before);
  });

  it('aborts the step of a run that another host has taken', async () => {
    const { workflows, serve, sql } = create();
    const began = gate<AbortSignal>();
    serve({ steps: stepsMachine((_, { signal }) => (began.open(signal), aborted(signal))) });
    await workflows.start('steps', { id: 'a' });
    const signal = await began.promise;
    await sql("UPDATE taskloom_runs SET lease = 'other:1', due_at = 1e15");
    await aborted(signal);
    expect(signal.reason).toBeInstanceOf(WorkflowClaimError);
  });

  it('blocks a damaged record, leaves it and its inbox as they are, and retries it once mended', async () => {
    const { workflows, serve, sql, until } = create();
    const stop = serve({ collector });
    for (const id of 'ab') await workflows.start('collector', { id, input: ['first'] });
    for (const id of 'ab') await until(id, { state: 'open' });
    await stop();
    const change = (from, to) =>
      sql(`UPDATE taskloom_runs SET record = replace(record, '${from}', '${to}') WHERE id = 'a'`);
    const record = () => sql("SELECT record FROM taskloom_runs WHERE id = 'a'");
    await change('first', 'worst');
    const damaged = await record();
    serve({ collector });
    for (const id of 'ab') await workflows.send(id, { type: 'end' });
    expect(await workflows.result('b')).toEqual(['first']);
    expect((await until('a', { status: 'blocked' })).error).toMatchObject({ reason: 'damaged' });
    expect(await record()).toEqual(damaged);
    await change('worst', 'first');
    await workflows.retry('a');
    expect(await workflows.result('a')).toEqual(['first']);
  });

  it('blocks a run whose input or event is damaged', async () => {
    const { workflows, serve, sql, until } = create();
    await workflows.start('collector', { id: 'input' });
    await workflows.start('collector', { id: 'event', event: { type: 'end' } });
    await sql("UPDATE taskloom_runs SET input = '{' WHERE id = 'input'");
    await sql("UPDATE taskloom_events SET event = '{'");
    serve({ collector });
    for (const id of ['input', 'event'])
      expect(String((await until(id, { status: 'blocked' })).error)).toContain(id);
  });

  it('opens the kept sample of schema version 1, and finishes its runs', async () => {
    const fixture = createFixture();
    await fixture.loadSample();
    const { workflows, serve, store, historyOf } = worldOf(() => fixture.open());
    expect((await workflows.list()).items.map(({ id, status }) => `${id} ${status}`)).toEqual([
      ...['done ranToCompletion', 'faulted faulted', 'asleep running', 'holding running'],
      ...['canceled canceled', 'odd\0\ud800 running'],
    ]);
    serve({
      collector,
      approval,
      sequence: sequence('a', 'b'),
      steps: stepsMachine(() => 'mended'),
    });
    await workflows.send('odd\0\ud800', { type: 'add', value: 'repeat' }, { key: 'first' });
    await workflows.send('odd\0\ud800', { type: 'end' });
    await workflows.send('holding', { type: 'a' });
    await workflows.send('asleep', { type: 'approve' });
    await workflows.retry('faulted');
    const results = ['done', 'faulted', 'asleep', 'holding', 'odd\0\ud800'].map((id) =>
      workflows.result(id),
    );
    expect(await Promise.all(results)).toEqual([[1n], 'mended', 'approved', 'a,b', [new Date(0)]]);
    expect(await historyOf('holding')).toEqual(['xstate.init', 'a', 'b']);
    expect(await workflows.start('collector', { id: 'new' })).toMatchObject({ created: true });
    const resumed = runWorkflow(collector, { id: 'plain', store });
    await resumed.send({ type: 'end' });
    expect(await resumed.task).toEqual(['kept']);
  });

  it('refuses a newer schema, and leaves it untouched', async () => {
    const fixture = createFixture();
    await fixture.loadSample();
    await fixture.sql('UPDATE taskloom_schema SET version = 2');
    const before = await fixture.sql('SELECT * FROM taskloom_runs');
    const { workflows, store } = worldOf(() => fixture.open());
    const calls = [
      workflows.start('collector', { id: 'a' }),
      workflows.list(),
      workflows.result('done'),
      store.claim('a'),
      serveWorkflows({ collector }, { store }),
    ];
    for (const error of await Promise.all(calls.map(thrownBy)))
      expect(error.message).toMatch(/newer schema, version 2.*Upgrade/);
    expect(await fixture.sql('SELECT * FROM taskloom_runs')).toEqual(before);
  });

  it('faults its hosts, waits, claims and later calls when it is disposed', async () => {
    const { workflows, store, open } = create();
    const host = serveWorkflows({ collector }, { store });
    await workflows.start('collector', { id: 'a' });
    const claim = await store.claim('plain');
    const waits = [host, workflows.result('a')].map(thrownBy);
    await store.dispose();
    await store.dispose();
    for (const error of await Promise.all([
      ...waits,
      ...[workflows.get('a'), store.claim('b')].map(thrownBy),
    ])) {
      expect(error).toBeInstanceOf(InvalidTaskStateError);
    }
    expect(claim.lost.aborted).toBe(true);
    await (await open().claim('plain')).release();
  });

  it("waits out a dead owner's claim for runWorkflow, and gives up for a live one or a cancel", async () => {
    const { store, sql, fixture } = create();
    const owner = fixture.open({ leaseMs: 200 });
    const claim = await owner.claim('a');
    await claim.save('kept');
    await sql("UPDATE taskloom_records SET lease = 'another process', lease_ends_at = 1e15");
    await aborted(claim.lost);
    await owner.dispose();

    await expect(store.claim('a', { signal: AbortSignal.timeout(60) })).rejects.toMatchObject({
      name: 'TaskCanceledError',
    });
    let refusal;
    store.claim('a').catch((error) => (refusal = error));
    await eventually(async () => {
      await sql('UPDATE taskloom_records SET lease_ends_at = lease_ends_at + 1');
      expect(refusal).toMatchObject({ reason: 'taken' });
    });
    await sql(`UPDATE taskloom_records SET lease_ends_at = ${Date.now() + 100}`);
    await using next = await store.claim('a');
    expect(next.record).toBe('kept');
  });
}
