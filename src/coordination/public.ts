export { AsyncEvent, type AsyncEventOptions } from './async-event.js';
export { Barrier, type BarrierOptions } from './barrier.js';
export { Channel } from './channel.js';
export { CountdownEvent } from './countdown-event.js';
export { Mutex } from './mutex.js';
export type { CoordinationOptions } from './naming.js';
export type { LockOptions, Permit } from './permit-pool.js';
export { Semaphore, type PermitOptions } from './semaphore.js';
export { singleFlight, type SingleFlightOptions } from './single-flight.js';
