// All that differs between node:sqlite, better-sqlite3 and libsql.
import { createRequire } from 'node:module';
import { describeError, hasMethod, quote } from '../core/index.js';

/** An open database from `node:sqlite`, `better-sqlite3` or `libsql`. */
export interface SqliteDatabase {
  /** Compiles one statement. */
  prepare(sql: string): unknown;
  /** Runs statements that return nothing. */
  exec(sql: string): unknown;
}

export interface Statement {
  all(...values: unknown[]): Record<string, unknown>[];
  run(...values: unknown[]): { readonly lastInsertRowid: number | bigint };
}

export interface DriverDatabase extends SqliteDatabase {
  prepare(sql: string): Statement;
  close(): void;
  readonly open?: unknown;
  readonly isOpen?: boolean;
  readonly inTransaction?: boolean;
  readonly isTransaction?: boolean;
}

type Driver = new (path: string) => DriverDatabase;

const PACKAGES = ['better-sqlite3', 'libsql'];
const [BUSY, LOCKED, NO_MEMORY, IO_ERROR, FULL, PROTOCOL] = [5, 6, 7, 10, 13, 15];
const CODES: Readonly<Record<string, number>> = {
  BUSY,
  LOCKED,
  NOMEM: NO_MEMORY,
  IOERR: IO_ERROR,
  FULL,
  PROTOCOL,
};

export function isDatabase(value: unknown): value is SqliteDatabase {
  return hasMethod(value, 'prepare') && hasMethod(value, 'exec');
}

export function isClosed(database: DriverDatabase): boolean {
  return database.open === false || database.isOpen === false;
}

/** Before Node 22.16, `node:sqlite` does not say. Then a `BEGIN` fails, which counts as busy. */
export function isInTransaction(database: DriverDatabase): boolean | undefined {
  return database.inTransaction ?? database.isTransaction;
}

export function openDatabase(path: string): DriverDatabase {
  const Database = loadDriver();
  try {
    return new Database(path);
  } catch (cause) {
    throw new Error(
      `new SqliteStore: cannot open ${quote(path)} (${describeError(cause)}). Check that its folder exists, and can be written.`,
      { cause },
    );
  }
}

/** Whether another connection, or a transaction on this one, stood in the way. */
export function isBusy(error: unknown): boolean {
  const code = resultCodeOf(error);
  if (code === BUSY || code === LOCKED || code === PROTOCOL) return true;
  return describeError(error).includes('cannot start a transaction within a transaction');
}

export function isTransient(error: unknown): boolean {
  return isBusy(error) || Object.values(CODES).includes(resultCodeOf(error) ?? 0);
}

function resultCodeOf(error: unknown): number | undefined {
  const { errcode, code } = (error ?? {}) as { errcode?: number; code?: unknown };
  // The low byte of an extended code is its primary one.
  return errcode === undefined ? CODES[String(code).split('_')[1] ?? ''] : errcode & 0xff;
}

function loadDriver(): Driver {
  const builtIn = process.getBuiltinModule('node:sqlite') as { DatabaseSync: Driver } | undefined;
  if (builtIn !== undefined) return builtIn.DatabaseSync;
  const load = createRequire(import.meta.url);
  const failures: unknown[] = [];
  for (const name of PACKAGES) {
    try {
      const Database = load(name) as Driver;
      // better-sqlite3 looks for its binary only when it opens a database.
      new Database(':memory:').close();
      return Database;
    } catch (error) {
      failures.push(error);
    }
  }
  throw new Error(
    'new SqliteStore needs node:sqlite (Node 22.13 or later), or one of the optional packages better-sqlite3 and libsql, and could load none. Run: npm install libsql',
    { cause: new AggregateError(failures) },
  );
}
