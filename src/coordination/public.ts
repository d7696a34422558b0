export { ChannelClosedError } from './channel-closed-error.js';
export { Channel } from './channel.js';
export type { CoordinationOptions } from './naming.js';
