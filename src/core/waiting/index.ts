export { giveWay } from '../runtime/give-way.js';
export { GiveWayCounter } from './give-way-counter.js';
export { WaitQueue, type QueuedWait } from './wait-queue.js';
