export { PolicyQueue, type PolicyLimits, type PolicyRun } from './policy-queue.js';
export * from './public.js';
