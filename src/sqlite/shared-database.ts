import { check, clock, type Rule } from '../core/index.js';
import { Poller, type EmbeddedDatabase, type Tables } from '../hosting/index.js';
import { disposedError } from '../sql/index.js';
import { Connection } from './connection.js';
import {
  isBusy,
  isClosed,
  isDatabase,
  isInTransaction,
  isTransient,
  type DriverDatabase,
} from './driver.js';
import { ensureSchema, readSchema } from './schema.js';
import { SqliteTables } from './sqlite-tables.js';

/** Other connections are watched closely just after they have written, and less so when they rest. */
const [MIN_WATCH_MS, MAX_WATCH_MS] = [5, 50];
const MAX_BACKOFF_MS = 16;
const MAX_BUSY_MS = 30_000;

const transactionRule: Rule = {
  expected: 'the open SQLite database, inside BEGIN',
  hasType: isDatabase,
};

/**
 * A SQLite database that other processes, and the user's own code, may be using too. The drivers are
 * synchronous, so this never lets SQLite wait for a lock: it tries again after a timer.
 */
export class SharedDatabase implements EmbeddedDatabase {
  readonly isShared = true;
  readonly isTransient = isTransient;
  readonly connection: Connection;
  private readonly tables: SqliteTables;
  private readonly otherConnections = new WeakMap<object, SqliteTables>();
  /** Known once the tables are there. */
  private storeId: string | undefined = undefined;
  private isDisposed = false;

  constructor(
    private readonly database: DriverDatabase,
    private readonly isOwn: boolean,
  ) {
    this.connection = new Connection(database);
    this.tables = new SqliteTables(this.connection);
    if (isOwn) database.exec('PRAGMA busy_timeout = 0');
    try {
      this.withoutWaiting(() => this.setUp());
    } catch {
      // Each call tries again, and faults with the cause.
    }
  }

  read<T>(work: (tables: Tables) => T, committedOnly = false): Promise<T> {
    return this.whenFree(() =>
      !committedOnly && isInTransaction(this.database) && readSchema(this.connection)
        ? work(this.tables)
        : this.transact('read', work),
    );
  }

  write<T>(work: (tables: Tables) => T): Promise<T> {
    return this.whenFree(() => this.transact('write', work));
  }

  join(call: string, transaction: object): EmbeddedDatabase['write'] {
    check(call, 'transaction', transaction, transactionRule);
    const database = transaction as DriverDatabase;
    if (isClosed(database) || isInTransaction(database) === false) {
      throw new TypeError(`${call}: transaction must be inside BEGIN. Begin one, or leave it out.`);
    }
    const tables =
      this.otherConnections.get(database) ?? new SqliteTables(new Connection(database));
    this.otherConnections.set(database, tables);
    return async (work) => {
      if (this.isDisposed) throw disposedError('SqliteStore');
      return tables.sql.transact('nested', () => {
        takeWriteLock(tables.sql);
        this.checkSameStore(call, tables.sql);
        return work(tables);
      });
    };
  }

  // SQLite has no notifications between processes, but counts other connections' commits.
  watch(onChange: () => void): () => void {
    let seen: unknown;
    let waitMs = MIN_WATCH_MS;
    const poller = new Poller(async () => {
      const last = seen;
      try {
        seen = this.withoutWaiting(() => this.connection.value('PRAGMA data_version'));
      } catch {
        // Listeners poll too, and meet a lasting error there.
      }
      if (seen !== last) onChange();
      return (waitMs = seen === last ? Math.min(waitMs + 1, MAX_WATCH_MS) : MIN_WATCH_MS);
    });
    poller.wake();
    return () => void poller.stop();
  }

  close(): void {
    this.isDisposed = true;
    if (this.isOwn) this.database.close();
  }

  private checkSameStore(call: string, connection: Connection): void {
    if (connection.database === this.database) return void ensureSchema(connection);
    const theirs = readSchema(connection);
    if (theirs !== undefined && theirs === (this.storeId ?? readSchema(this.connection))) return;
    throw new TypeError(
      `${call}: transaction must be on the store's own database, but that one does not have its tables. Pass the open database to new SqliteStore({ database }).`,
    );
  }

  private transact<T>(kind: 'read' | 'write', work: (tables: Tables) => T): T {
    this.setUp();
    return this.connection.transact(kind, () => work(this.tables));
  }

  /** Throws as busy while the user has a transaction open, as what follows would become part of it. */
  private setUp(): void {
    const { connection, database } = this;
    if (isInTransaction(database)) {
      throw busyError(
        'a transaction is open on its connection. To join that, pass { transaction }',
      );
    }
    if (this.storeId !== undefined) return;
    // The version is read first, because a newer database must stay as it is.
    const existing = connection.transact('read', () => readSchema(connection));
    if (this.isOwn) database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL');
    this.storeId = existing ?? connection.transact('write', () => ensureSchema(connection));
  }

  private async whenFree<T>(attempt: () => T): Promise<T> {
    const began = clock.elapsed();
    for (let tries = 1; ; tries++) {
      try {
        return this.withoutWaiting(attempt);
      } catch (error) {
        if (!isBusy(error) || clock.elapsed() - began > MAX_BUSY_MS) throw error;
      }
      const ms = 1 + Math.random() * Math.min(tries, MAX_BACKOFF_MS);
      await new Promise((resolve) => clock.startTimer(ms, resolve, undefined));
    }
  }

  private withoutWaiting<T>(attempt: () => T): T {
    const { database } = this;
    if (this.isDisposed || isClosed(database)) throw disposedError('SqliteStore');
    if (this.isOwn) return attempt();
    // This pragma is answered when it is compiled, so its statement cannot be kept.
    const usersMs = Number(new Connection(database).value('PRAGMA busy_timeout'));
    database.exec('PRAGMA busy_timeout = 0');
    try {
      return attempt();
    } finally {
      database.exec(`PRAGMA busy_timeout = ${usersMs}`);
    }
  }
}

/** SQLite lets a transaction wait for the write lock only if it has not yet read anything. */
function takeWriteLock(connection: Connection): void {
  try {
    connection.run('DELETE FROM taskloom_schema WHERE 0');
  } catch (error) {
    // A missing table is dealt with next.
    if (isBusy(error)) throw error;
  }
}

function busyError(why: string): Error {
  return Object.assign(new Error(`SqliteStore: the database is busy, as ${why}.`), {
    code: 'SQLITE_BUSY',
  });
}
