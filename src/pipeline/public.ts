export { Pipeline } from './pipeline.js';
export { PipelineOverflowError } from './sources/overflow-buffer.js';
export type * from './types.js';
