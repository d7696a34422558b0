import { checkSchemaVersion, SCHEMA_VERSION } from '../../sql/index.js';
import { sqlStateOf, type Queryable } from '../driver.js';
import { CLIENT_FUNCTIONS } from './client-functions.js';
import { HELPERS } from './helpers.js';
import { HOST_FUNCTIONS } from './host-functions.js';
import { TABLES } from './tables.js';

/** "task" and "loom" in ASCII, as the two halves of an advisory lock. */
const SET_UP_LOCK = '1952543595, 1819242349';
/** A schema, a table, a type, or a row of the catalogue is there already. */
const DUPLICATES = ['42P06', '42P07', '42710', '23505'];
const ATTEMPTS = 3;

const SURVEY = `SELECT current_setting('server_encoding') AS encoding,
  (SELECT nspname::text FROM pg_namespace WHERE nspname = $1) AS schema,
  (SELECT tablename::text FROM pg_tables WHERE schemaname = $1 AND tablename = 'taskloom_schema') AS versions`;

export function quoteIdentifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** Makes the tables unless they are there, which needs no right to create. Refuses newer ones. */
export async function ensureSchema(database: Queryable, schema: string): Promise<void> {
  const quoted = quoteIdentifier(schema);
  for (let attempt = 1; ; attempt++) {
    const found = (await database.query({ text: SURVEY, values: [schema] })).rows[0] ?? {};
    if (found['versions'] !== null) {
      const text = `SELECT max(version)::text AS version FROM ${quoted}.taskloom_schema`;
      const version = (await database.query({ text })).rows[0]?.['version'];
      return checkSchemaVersion('PostgresStore', version === null ? undefined : Number(version));
    }
    if (found['encoding'] !== 'UTF8' && found['encoding'] !== 'SQL_ASCII') {
      const message = `PostgresStore: the database's encoding must be UTF8, but is ${String(found['encoding'])}.`;
      throw new RangeError(message);
    }
    try {
      return void (await database.query({ text: creation(quoted, found['schema'] !== null) }));
    } catch (error) {
      // Another process was first.
      if (attempt === ATTEMPTS || !DUPLICATES.includes(sqlStateOf(error) ?? '')) throw error;
    }
  }
}

/** One message, and so one transaction, which does not depend on this process once it is sent. */
function creation(quotedSchema: string, schemaExists: boolean): string {
  return `SELECT pg_advisory_xact_lock(${SET_UP_LOCK});
    ${schemaExists ? '' : `CREATE SCHEMA ${quotedSchema};`}
    SET LOCAL search_path = ${quotedSchema}, pg_temp;
    ${TABLES} ${HELPERS} ${CLIENT_FUNCTIONS} ${HOST_FUNCTIONS}
    INSERT INTO taskloom_schema VALUES (${SCHEMA_VERSION}, 0);`;
}
