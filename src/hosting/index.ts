export * from './public.js';

export type * from './backend/backend.js';
export { EmbeddedBackend, type EmbeddedDatabase } from './backend/embedded-backend.js';
export { Listeners } from './backend/listeners.js';
export { backendOf, registerBackend } from './backend/registry.js';
export type { RunContent, RunRow, Tables } from './backend/tables.js';
export { listRules } from './client/arguments.js';
export {
  EVENTS_PER_READ,
  isTooLarge,
  MAX_HISTORY_ENTRIES,
  MAX_ID_BYTES,
  MAX_INBOX_EVENTS,
  OVERDUE_MS,
} from './limits.js';
export { Poller } from './poller.js';
