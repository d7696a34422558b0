export { inspectSupervisor, type ChildView, type SupervisorView } from './inspect.js';
export * from './public.js';
