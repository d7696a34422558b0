export { ManualScheduler } from './manual-scheduler.js';
export { withVirtualTime, type VirtualClock } from './virtual-time.js';
