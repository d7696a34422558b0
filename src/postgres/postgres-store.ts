import { check, checkOptions, rules, type Rule } from '../core/index.js';
import { assemble, SqlStore, sqlStoreRules, type SqlStoreOptions } from '../sql/index.js';
import { Database } from './database.js';
import { createPool, isPool, type Pool, type PostgresPool } from './driver.js';
import { PostgresBackend } from './postgres-backend.js';
import { NOW } from './schema/helpers.js';

/** Options for a {@link PostgresStore}. */
export interface PostgresStoreOptions extends SqlStoreOptions {
  /**
   * A `postgres://` URL, or a `pg` Pool of yours. While a host runs or a `result` waits, the store
   * opens one more connection, outside the pool, to listen for notifications.
   */
  connection: string | PostgresPool;
  /** The schema that holds the tables. It is made if it is missing. Default: `'taskloom'`. */
  schema?: string | undefined;
}

const CALL = 'new PostgresStore';
const MISNOMERS = ['url', 'connectionString', 'database', 'password'];

const connectionRule: Rule = {
  expected: 'a postgres:// URL, or a pg Pool',
  hasType: (value) => typeof value === 'string' || isPool(value),
};

// PostgreSQL would cut a longer name short, and reads `$user` in a search path as another name.
export const schemaRule: Rule = {
  ...rules.string,
  expected: 'a name of 1 to 63 bytes that does not begin with pg_',
  inRange: (name: string) =>
    /^(?!pg_|\$user$)[^\0\p{Surrogate}]+$/u.test(name) && Buffer.byteLength(name) <= 63,
};

/**
 * Keeps workflows in PostgreSQL 12 or later, for any number of machines. It needs the package `pg`.
 * It connects on first use, and makes its own tables, whose names begin with `taskloom_`. If they
 * have a newer schema, every call faults and nothing is changed.
 *
 * @example
 * ```ts
 * import { WorkflowClient } from 'taskloom';
 * import { PostgresStore } from 'taskloom/postgres';
 *
 * export async function approve(databaseUrl: string, id: string): Promise<void> {
 *   await using store = new PostgresStore({ connection: databaseUrl });
 *   await new WorkflowClient({ store }).send(id, { type: 'approve' });
 * }
 * ```
 */
export class PostgresStore extends SqlStore {
  /** Checks the options, and does not yet connect. */
  constructor(options: PostgresStoreOptions) {
    super();
    // The usual message would quote a misplaced URL, with its password.
    if (typeof options === 'string' || MISNOMERS.some((key) => key in Object(options))) {
      throw new TypeError(`${CALL}: pass the URL as { connection: url }.`);
    }
    const optionRules = { connection: connectionRule, schema: schemaRule, ...sqlStoreRules };
    const { connection, schema = 'taskloom', leaseMs } = checkOptions(CALL, options, optionRules);
    check(CALL, 'connection', connection, connectionRule);
    const isUrl = typeof connection === 'string';
    const database = new Database(
      isUrl ? poolFor(connection) : (connection as unknown as Pool),
      schema,
      isUrl,
    );
    const backend = new PostgresBackend(database);
    assemble(this, {
      name: 'PostgresStore',
      leaseMs,
      backend,
      records: {
        name: `${database.quotedSchema}.taskloom_records`,
        now: NOW,
        jsonList: 'json_array_elements_text(?::json)',
        query: (sql, values) => database.rows(sql, values),
      },
      close: () => backend.close(),
    });
  }
}

function poolFor(url: string): Pool {
  // Given anything else, pg would fall back on a server of its own choosing.
  if (/^postgres(ql)?:\/\/./i.test(url)) return createPool(url);
  throw new RangeError(
    `${CALL}: connection must be ${connectionRule.expected}, but got other text. It is not shown, as it may hold a password.`,
  );
}
