export * from './public.js';

export type * from './backend/backend.js';
export { EmbeddedBackend, type EmbeddedDatabase } from './backend/embedded-backend.js';
export { Listeners } from './backend/listeners.js';
export { registerBackend } from './backend/registry.js';
export type { RunContent, RunRow, Tables } from './backend/tables.js';
export { EVENTS_PER_READ, MAX_HISTORY_ENTRIES, MAX_INBOX_EVENTS } from './limits.js';
export { Poller } from './poller.js';
