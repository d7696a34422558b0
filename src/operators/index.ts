export { PolicyQueue, PolicyRun, type PolicyLimits, type RunPolicy } from './policy-queue.js';
export * from './public.js';
export { withTaskOwner, type TaskOwner } from './task-owner.js';
