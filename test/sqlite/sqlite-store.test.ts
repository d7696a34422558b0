import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InvalidTaskStateError, Task, WorkflowClient } from 'taskloom';
import { SqliteStore } from 'taskloom/sqlite';
import { describe, expect, it } from 'vitest';
import { sqlCases } from '../hosting/sql-cases.js';
import { collector, disposedAtEnd, eventually, tempFile, worldOf } from '../hosting/support.js';
import { thrownBy } from '../support/turns.js';
import { defaultDriver, describeDrivers, openWith } from './drivers.js';

const sample = readFileSync(join(import.meta.dirname, 'samples/schema-1.sql'), 'utf8');

describeDrivers((driver) => {
  sqlCases(() => {
    const path = tempFile();
    const own = openWith(driver, path);
    own.exec('PRAGMA journal_mode = WAL');
    return {
      open: (options) =>
        new SqliteStore({
          database: driver === defaultDriver ? path : openWith(driver, path),
          ...options,
        }),
      sql: async (text) =>
        text.startsWith('SELECT') ? own.prepare(text).all() : own.exec(text) && [],
      loadSample: () => own.exec(sample),
      async begin() {
        own.exec('BEGIN');
        return { transaction: own, sql: (text) => void own.exec(text) };
      },
    };
  });

  it("keeps its hosts and its other calls out of the user's transaction on a shared connection", async () => {
    const database = openWith(driver, ':memory:');
    const { workflows, serve, store } = worldOf(() => new SqliteStore({ database }));
    serve({ collector }, { store });
    await workflows.start('collector', { id: 'a' });
    database.exec('BEGIN');
    const outside = workflows.send('a', { type: 'add', value: 'outside' });
    await workflows.send('a', { type: 'end' }, { transaction: database });
    await workflows.start('collector', { id: 'b', transaction: database });
    expect(await workflows.get('b')).toMatchObject({ status: 'running' });
    await Task.delay(30);
    expect(outside.isCompleted).toBe(false);
    database.exec('ROLLBACK');
    await outside;
    await workflows.send('a', { type: 'end' });
    expect(await workflows.result('a')).toEqual(['outside']);
    expect(await workflows.get('b')).toBeUndefined();
  });

  it('writes inside the call, so a synchronous transaction can hold it, even the first', async () => {
    const database = openWith(driver, ':memory:');
    database.exec('BEGIN');
    const { workflows } = worldOf(() => new SqliteStore({ database }));
    const lost = workflows.start('collector', { id: 'lost', transaction: database });
    database.exec('ROLLBACK; BEGIN');
    const kept = workflows.start('collector', { id: 'kept', transaction: database });
    database.exec('COMMIT');
    await Promise.all([lost, kept]);
    expect((await workflows.list()).items.map(({ id }) => id)).toEqual(['kept']);
  });

  it('refuses a transaction that has not begun, or is on another database', async () => {
    const { workflows } = worldOf(() => new SqliteStore({ database: ':memory:' }));
    const transaction = openWith(driver, ':memory:');
    expect(() => workflows.start('a', { id: 'a', transaction: {} })).toThrow(
      /the open SQLite database/,
    );
    expect(() => workflows.start('a', { id: 'a', transaction })).toThrow(/inside BEGIN/);
    transaction.exec('BEGIN');
    expect((await thrownBy(workflows.start('a', { id: 'a', transaction }))).message).toMatch(
      /own database/,
    );
    expect(transaction.prepare('SELECT name FROM sqlite_master').all()).toEqual([]);
  });

  // If the store let SQLite wait, this thread could never end the other transaction.
  it("waits for another connection's lock without blocking the event loop", async () => {
    const path = tempFile();
    const [other, database] = [openWith(driver, path), openWith(driver, path)];
    database.exec('PRAGMA busy_timeout = 600000');
    other.exec('BEGIN EXCLUSIVE');
    const stores = [database, ...(driver === defaultDriver ? [path] : [])].map((each) =>
      disposedAtEnd(new SqliteStore({ database: each })),
    );
    const starts = stores.map((store, n) =>
      new WorkflowClient({ store }).start('a', { id: `${n}` }),
    );
    await Task.delay(30);
    expect(starts.some((start) => start.isCompleted)).toBe(false);
    other.exec('COMMIT');
    await Promise.all(starts);
    await stores[0].dispose();
    expect(database.prepare('PRAGMA busy_timeout').all()).toEqual([{ timeout: 600_000 }]);
  });

  it('faults a write on a full disk, loses nothing, and goes on when there is room', async () => {
    const database = openWith(driver, tempFile());
    const { workflows, serve, store } = worldOf(() => new SqliteStore({ database }));
    await workflows.start('collector', { id: 'a' });
    database.exec('PRAGMA max_page_count = 1');
    const event = { type: 'add', value: 'x'.repeat(50_000) };
    expect((await thrownBy(workflows.send('a', event, { key: 'k' }))).message).toMatch(/full/);
    database.exec('PRAGMA max_page_count = 100000');
    await workflows.send('a', event, { key: 'k' });
    serve({ collector }, { store });
    await eventually(async () =>
      expect((await workflows.get('a')).context).toEqual({ values: [event.value] }),
    );
  });

  it("faults once the user's database has been closed", async () => {
    const database = openWith(driver, ':memory:');
    const { workflows } = worldOf(() => new SqliteStore({ database }));
    database.close();
    expect(await thrownBy(workflows.list())).toBeInstanceOf(InvalidTaskStateError);
  });
});

describe(`a path, with ${defaultDriver}`, () => {
  it('makes the tables that the sample has', async () => {
    const [made, kept] = [tempFile(), tempFile()];
    await new SqliteStore({ database: made }).dispose();
    openWith(defaultDriver, kept).exec(sample);
    const tablesOf = (path) =>
      openWith(defaultDriver, path).prepare('SELECT sql FROM sqlite_master ORDER BY name').all();
    expect(tablesOf(made)).toEqual(tablesOf(kept));
    expect(openWith(defaultDriver, made).prepare('PRAGMA journal_mode').all()).toEqual([
      { journal_mode: 'wal' },
    ]);
  });

  it('changes no byte of a newer database, or of a file that is none', async () => {
    const [newer, other] = [tempFile(), tempFile()];
    openWith(defaultDriver, newer).exec(`${sample} UPDATE taskloom_schema SET version = 2`);
    writeFileSync(other, 'a letter, and no database'.repeat(20));
    for (const database of [newer, other]) {
      const bytes = readFileSync(database);
      const { workflows, store } = worldOf(() => new SqliteStore({ database }));
      expect((await thrownBy(workflows.start('a', { id: 'a' }))).message).toMatch(
        /newer schema|not a database/,
      );
      await store.dispose();
      expect(readFileSync(database).equals(bytes)).toBe(true);
    }
  });

  it('refuses bad options at the call', () => {
    const refusalOf = (options) => expect(() => new SqliteStore(options));
    for (const database of [undefined, '', 'a\0b', 'libsql://example.invalid', 7])
      refusalOf({ database }).toThrow(/database must be a path/);
    refusalOf({ path: 'a.db' }).toThrow(/unknown option "path"/);
    refusalOf({ database: ':memory:', leaseMs: 0 }).toThrow(RangeError);
    refusalOf({ database: join(tempFile(), 'a.db') }).toThrow(/cannot open .* folder exists/);
  });
});
