export { checkRunnerOptions, type RunnerSettings } from './options.js';
export * from './public.js';
export { RunManager } from './run-manager.js';
export type { AnyBody } from './run.js';
export { IDLE_STATE } from './state-store.js';
