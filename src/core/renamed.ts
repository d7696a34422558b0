// Earlier names of the low-level API, for the folders that have yet to move to it.
import { describeTask } from './arguments/describe.js';
import type { Task } from './task.js';

export {
  cancelRequestOf as pollCancel,
  cancelTask as cancelWithReason,
  executeTask as executeCell,
  requireTask as requireCell,
  startTask as startCell,
} from './low-level.js';

export type Cell = Task<unknown>;
export const taskOf = <T = unknown, P = unknown>(task: Cell): Task<T, P> => task as Task<T, P>;
export const labelOf = (task: Cell): string => describeTask(task);
export const errorOf = (task: Cell): unknown => task.error;
export const resultOf = (task: Cell): unknown => task.result;
export { schedulerOfTask as schedulerOf } from './introspection.js';
