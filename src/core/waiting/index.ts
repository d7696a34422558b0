export { giveWay, GiveWayCounter } from './give-way.js';
export { WaitQueue, type QueuedWait } from './wait-queue.js';
