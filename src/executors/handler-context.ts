import type { TaskContext } from '../core/index.js';
import { pack, unpack } from '../serialization/index.js';
import { TransferMarks } from './transfer-marks.js';
import type { HandlerContext } from './types.js';

/** Narrows a task's context to what a handler has on every executor. */
export function handlerContextOf(
  task: TaskContext,
  transfers = new TransferMarks(),
): HandlerContext {
  return {
    get signal() {
      return task.signal;
    },
    report: (progress) => task.report(copyOf(progress, 'progress', transfers)),
    throwIfCanceled: task.throwIfCanceled,
    transfer: (value) => transfers.mark(value),
  };
}

/** What would arrive if the value were sent to a worker. Throws if it could not be. */
export function copyOf(value: unknown, subject: string, transfers?: TransferMarks): unknown {
  return unpack(pack(value, subject, transfers?.markedIn(value)));
}
