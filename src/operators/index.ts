export { PolicyQueue, PolicyRun, type PolicyLimits } from './policy-queue.js';
export * from './public.js';
export { withTaskOwner, type TaskOwner } from '../core/index.js';
