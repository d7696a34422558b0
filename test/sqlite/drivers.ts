import { createRequire } from 'node:module';
import { describe } from 'vitest';
import { atEnd } from '../hosting/support.js';
import { describeWithPackages } from '../support/programs.js';

const load = createRequire(import.meta.url);
const builtIn = process.getBuiltinModule('node:sqlite' as string) as { DatabaseSync } | undefined;

/** The driver that a store with a path takes here. node-sqlite.test.ts runs these suites on a newer Node. */
export const defaultDriver = builtIn ? 'node:sqlite' : 'libsql';

/** Opens a database for the length of a test. */
export function openWith(driver: string, path: string) {
  const database = new (driver === 'node:sqlite' ? builtIn.DatabaseSync : load(driver))(path);
  atEnd(() => (database.isOpen ?? database.open) && database.close());
  return database;
}

/** The suite for each driver that this Node has. */
export function describeDrivers(suite: (driver: string) => void) {
  describe(`with ${defaultDriver}`, () => suite(defaultDriver));
  describeWithPackages('sqlite', 'with better-sqlite3', () => suite('better-sqlite3'));
}
