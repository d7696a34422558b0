export { PolicyQueue, PolicyRun, type PolicyLimits } from './policy-queue.js';
export * from './public.js';
