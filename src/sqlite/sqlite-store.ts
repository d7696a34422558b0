import { check, checkOptions, type Rule } from '../core/index.js';
import { EmbeddedBackend } from '../hosting/index.js';
import { assemble, SqlStore, sqlStoreRules, type SqlStoreOptions } from '../sql/index.js';
import { NOW } from './connection.js';
import { isDatabase, openDatabase, type DriverDatabase, type SqliteDatabase } from './driver.js';
import { SharedDatabase } from './shared-database.js';

/** Options for a {@link SqliteStore}. */
export interface SqliteStoreOptions extends SqlStoreOptions {
  /**
   * The path of a file, which is made if it is missing, or a database that you have opened. The
   * store opens a path in WAL mode, and syncs each commit. An open database keeps your settings.
   */
  database: string | SqliteDatabase;
}

const databaseRule: Rule = {
  expected: "a path such as './workflows.db', or an open SQLite database",
  hasType: (value) => typeof value === 'string' || isDatabase(value),
  inRange: (value) => typeof value !== 'string' || /^(?![a-z][\w+]+:\/\/)[^\0]+$/i.test(value),
};

/**
 * Keeps workflows in a SQLite file, for any number of processes on one machine. It uses
 * `node:sqlite`, or else the package `better-sqlite3` or `libsql`. It makes its own tables, whose
 * names begin with `taskloom_`. If they have a newer schema, every call faults and nothing is changed.
 *
 * @example
 * ```ts
 * import { WorkflowClient } from 'taskloom';
 * import { SqliteStore } from 'taskloom/sqlite';
 *
 * await using store = new SqliteStore({ database: './orders.db' });
 * const { items } = await new WorkflowClient({ store }).list({ status: 'blocked' });
 * console.log(items.map(({ id }) => id));
 * ```
 */
export class SqliteStore extends SqlStore {
  /** Opens the database, and throws if it cannot. */
  constructor(options: SqliteStoreOptions) {
    super();
    const call = 'new SqliteStore';
    const { database, leaseMs } = checkOptions(call, options, {
      database: databaseRule,
      ...sqlStoreRules,
    });
    check(call, 'database', database, databaseRule);
    const isPath = typeof database === 'string';
    const shared = new SharedDatabase(
      isPath ? openDatabase(database) : (database as DriverDatabase),
      isPath,
    );
    assemble(this, {
      name: 'SqliteStore',
      leaseMs,
      backend: new EmbeddedBackend(shared),
      records: {
        name: 'taskloom_records',
        now: NOW,
        jsonList: 'json_each(?)',
        query: (sql, values) =>
          shared.write(() => {
            // better-sqlite3 refuses to read rows from a statement that gives none.
            if (/^SELECT|RETURNING/.test(sql)) return shared.connection.all(sql, ...values);
            shared.connection.run(sql, ...values);
            return [];
          }),
      },
      close: () => shared.close(),
    });
  }
}
