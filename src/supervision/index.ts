export { inspectSupervisor, type ChildView, type SupervisorView } from './inspect.js';
export { isBusyMailbox } from './messages/pump.js';
export * from './public.js';
