export type { SupervisorEvent } from './events.js';
export type { FanOutOptions } from './fan-out/options.js';
export type { SupervisorRef } from './inference.js';
export type { ChildRef } from './messages/ref.js';
export type { ChildSpec, ReceiveContext, SupervisorOptions } from './options.js';
export { Supervisor } from './supervisor.js';
export type { ChildInfo } from './tree/child-info.js';
