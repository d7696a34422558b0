import { statSync } from 'node:fs';
import { quote } from '../core/index.js';
import { PostgresStore } from '../postgres/index.js';
import { SqliteStore } from '../sqlite/index.js';
import { UsageError, type Flags } from './arguments.js';

export function openStore(flags: Flags): PostgresStore | SqliteStore {
  const { store = process.env.TASKLOOM_STORE, schema } = flags;
  if (!store) throw new UsageError('Say where the workflows are, with --store URL-OR-FILE.');
  if (/^postgres(ql)?:\/\/./i.test(store)) return new PostgresStore({ connection: store, schema });
  // Not shown, as it may hold a password.
  if (/^[a-z][\w+]+:\/\/|password=|:.*@/i.test(store) && !isFile(store)) {
    throw new UsageError('--store must be a postgres:// URL, or the path of a SQLite file.');
  }
  if (schema !== undefined) throw new UsageError('--schema is only for PostgreSQL.');
  // The store would make the file, and a mistyped path would then look like an empty database.
  if (!isFile(store)) throw new Error(`There is no file ${quote(store)}.`);
  return new SqliteStore({ database: store });
}

function isFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
}
