// What `SqliteStore` and `PostgresStore` share.
export type { RecordTable, Row } from './record-claims.js';
export { checkSchemaVersion, SCHEMA_VERSION } from './schema-version.js';
export {
  assemble,
  disposedError,
  SqlStore,
  sqlStoreRules,
  type SqlStoreOptions,
} from './sql-store.js';
export { decodeText, encodeText, fromJson, toJson } from './text.js';
