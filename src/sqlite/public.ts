/**
 * A workflow store in an embedded database.
 *
 * @module taskloom/sqlite
 */
export { SqliteStore, type SqliteStoreOptions } from './sqlite-store.js';
export type { SqliteDatabase } from './driver.js';
