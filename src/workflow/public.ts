export { WorkflowClaimError, WorkflowRecordError } from './errors.js';
export { MemoryStore } from './memory-store.js';
export type { WorkflowClaim, WorkflowStore } from './store.js';
