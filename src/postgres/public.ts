export { PostgresStore, type PostgresStoreOptions } from './postgres-store.js';
export type { PostgresPool } from './driver.js';
