import { decodeText, encodeText, type Row } from '../sql/index.js';
import type { DriverDatabase, Statement } from './driver.js';

export type Value = string | number | undefined;

/** SQLite's own time, which all the processes of a machine share. */
export const NOW = "round((julianday('now') - 2440587.5) * 86400000)";

/** Statements on one open database. NULL is `undefined` both ways, and any text is safe. */
export class Connection {
  private readonly statements = new Map<string, Statement>();

  constructor(readonly database: DriverDatabase) {}

  all<T = Row>(sql: string, ...values: Value[]): T[] {
    const rows = this.prepare(sql).all(...values.map(toColumn));
    for (const row of rows) for (const key in row) row[key] = fromColumn(row[key]);
    return rows as T[];
  }

  /** The first column of the first row. */
  value(sql: string, ...values: Value[]): unknown {
    return Object.values(this.all(sql, ...values)[0] ?? {})[0];
  }

  /** Returns the number of the row that was inserted last. */
  run(sql: string, ...values: Value[]): number {
    return Number(this.prepare(sql).run(...values.map(toColumn)).lastInsertRowid);
  }

  /** Runs `work` in a transaction, or with `nested` in a part of one. A throw undoes it. */
  transact<T>(kind: 'read' | 'write' | 'nested', work: () => T): T {
    const [begin, commit, undo] =
      kind === 'nested'
        ? ['SAVEPOINT taskloom', 'RELEASE taskloom', 'ROLLBACK TO taskloom; RELEASE taskloom']
        : [kind === 'write' ? 'BEGIN IMMEDIATE' : 'BEGIN', 'COMMIT', 'ROLLBACK'];
    this.database.exec(begin);
    try {
      const result = work();
      this.database.exec(commit);
      return result;
    } catch (error) {
      try {
        this.database.exec(undo);
      } catch {
        // After some errors, such as a full disk, SQLite has rolled back by itself.
      }
      throw error;
    }
  }

  private prepare(sql: string): Statement {
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }
}

function toColumn(value: Value): unknown {
  return typeof value === 'string' ? encodeText(value) : (value ?? null);
}

function fromColumn(value: unknown): unknown {
  if (typeof value === 'string') return decodeText(value);
  return typeof value === 'bigint' ? Number(value) : (value ?? undefined);
}
