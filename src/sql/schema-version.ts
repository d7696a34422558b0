import { describeValue } from '../core/index.js';

/** Tables outlive the code that made them. Any change needs a new version, and a migration. */
export const SCHEMA_VERSION = 1;

/** Throws unless this release can use tables of the stored version. */
export function checkSchemaVersion(store: string, stored: unknown): void {
  if (stored === SCHEMA_VERSION) return;
  const problem =
    typeof stored === 'number' && stored > SCHEMA_VERSION
      ? `the tables have a newer schema, version ${stored}, and this release reads version ${SCHEMA_VERSION}. Upgrade taskloom`
      : `taskloom_schema must hold a version, but holds ${describeValue(stored)}. Restore it from a backup`;
  throw new Error(`${store}: ${problem}. The database was left untouched.`);
}
