export { Pipeline } from './pipeline.js';
export type * from './types.js';
