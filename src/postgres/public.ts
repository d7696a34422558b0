/**
 * A workflow store for many machines.
 *
 * @module taskloom/postgres
 */
export { PostgresStore, type PostgresStoreOptions } from './postgres-store.js';
export type { PostgresPool } from './driver.js';
