import { randomUUID } from 'node:crypto';
import { checkSchemaVersion, SCHEMA_VERSION } from '../sql/index.js';
import type { Connection } from './connection.js';

// The large columns come last, so that SQLite can read the others without them.
const TABLES = `
CREATE TABLE taskloom_schema (version INTEGER NOT NULL, store TEXT NOT NULL, last_misfit INTEGER NOT NULL);
CREATE TABLE taskloom_runs (
  number INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, name TEXT NOT NULL, status TEXT NOT NULL,
  created_at REAL NOT NULL, updated_at REAL NOT NULL, finished_at REAL, wake_at REAL, due_at REAL,
  lease TEXT, last_save INTEGER NOT NULL, activity TEXT NOT NULL, restarts INTEGER NOT NULL, misfit INTEGER,
  last_event INTEGER NOT NULL, inbox_size INTEGER NOT NULL, last_entry INTEGER NOT NULL,
  state TEXT, trace TEXT, error TEXT, input TEXT, record TEXT
);
CREATE INDEX taskloom_runs_due ON taskloom_runs (name, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX taskloom_runs_finished ON taskloom_runs (name, finished_at) WHERE finished_at IS NOT NULL;
CREATE INDEX taskloom_runs_misfit ON taskloom_runs (name, misfit) WHERE misfit IS NOT NULL;
CREATE INDEX taskloom_runs_name ON taskloom_runs (name);
CREATE INDEX taskloom_runs_status ON taskloom_runs (status);
CREATE TABLE taskloom_events (
  run INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL, hold_until REAL, trace TEXT, event TEXT NOT NULL,
  PRIMARY KEY (run, number)
) WITHOUT ROWID;
CREATE TABLE taskloom_keys (run INTEGER NOT NULL, key TEXT NOT NULL, PRIMARY KEY (run, key)) WITHOUT ROWID;
CREATE TABLE taskloom_history (
  run INTEGER NOT NULL, number INTEGER NOT NULL, at REAL NOT NULL, ignored INTEGER NOT NULL, state TEXT, event TEXT NOT NULL,
  PRIMARY KEY (run, number)
) WITHOUT ROWID;
CREATE TABLE taskloom_records (key TEXT PRIMARY KEY, lease TEXT, lease_ends_at REAL, id TEXT NOT NULL, record TEXT);
`;

/** The random text that names the store in a database, if it has the tables. Refuses newer ones. */
export function readSchema(connection: Connection): string | undefined {
  const sql = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'taskloom_schema'";
  if (connection.value(sql) === undefined) return undefined;
  checkSchemaVersion('SqliteStore', connection.value('SELECT max(version) FROM taskloom_schema'));
  return connection.value('SELECT store FROM taskloom_schema') as string;
}

/** Makes the tables unless they are there. The caller holds the write lock. */
export function ensureSchema(connection: Connection): string {
  const existing = readSchema(connection);
  if (existing !== undefined) return existing;
  const store = randomUUID();
  connection.database.exec(TABLES);
  connection.run('INSERT INTO taskloom_schema VALUES (?, ?, 0)', SCHEMA_VERSION, store);
  return store;
}
