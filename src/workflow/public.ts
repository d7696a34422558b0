export { WorkflowClaimError, WorkflowNotFoundError, WorkflowRecordError } from './errors.js';
export { MemoryStore } from './memory-store.js';
export type { WorkflowClaim, WorkflowStore } from './store.js';
export { fromTask, type TaskActorLogic, type TaskActorSnapshot } from './from-task.js';
export { runWorkflow, type Workflow, type WorkflowOptions } from './run-workflow.js';
