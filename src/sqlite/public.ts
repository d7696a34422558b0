export { SqliteStore, type SqliteStoreOptions } from './sqlite-store.js';
export type { SqliteDatabase } from './driver.js';
