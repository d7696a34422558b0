/**
 * Virtual time, and a search for races.
 *
 * @module taskloom/testing
 */
export { ExplorationError, explore, type ExploreOptions } from './explore/explore.js';
export { ManualScheduler } from './manual-scheduler.js';
export type { VirtualClock } from './virtual-clock.js';
export { withVirtualTime } from './virtual-time.js';
