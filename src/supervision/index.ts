export { trackActorWork } from './children/actor-work.js';
export { stopActor, trackActors, type RunningActors } from './children/running-actors.js';
export { inspectSupervisor, type ChildView, type SupervisorView } from './inspect.js';
export { isBusyMailbox } from './messages/pump.js';
export * from './public.js';
