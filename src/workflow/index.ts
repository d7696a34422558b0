export { Execution, type Checkpoint, type ExecutionOptions } from './execution.js';
export { openRecord, readSummary, type Finished, type RecordSummary } from './open-record.js';
export * from './public.js';
export { eventRule, machineRule } from './rules.js';
export { freshSeed, type Seed } from './seed.js';
