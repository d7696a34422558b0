export type * from './client/types.js';
export { WorkflowClient } from './client/workflow-client.js';
export { serveWorkflows, type ServeWorkflowsOptions } from './host/serve-workflows.js';
export type { HostableStore, WorkflowMachines, WorkflowStatus } from './types.js';
