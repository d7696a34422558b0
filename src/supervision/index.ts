export { inspectSupervisor, type ChildView, type SupervisorView } from './inspect.js';
export { isBusyMailbox } from './messages/message-loop.js';
export * from './public.js';
