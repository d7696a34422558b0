/** What supervisors and workflows need of XState beyond its public API. */
export { collectActorWork, trackActorWork } from './actor-work.js';
export { guardInspector, inspectRule } from './inspector.js';
export * from './internals.js';
export { LatestState } from './latest-state.js';
export { stopWithAncestors } from './orphans.js';
export { trackActors, type RunningActors } from './running-actors.js';
export { statesOf } from './states.js';
export { checkWorkflowSupport } from './support.js';
