import { requireCell, Task, type Cell, TaskDriver } from '../../core/index.js';

/** Faults a task whose body has not begun. The caller takes it out of the queue. */
export function failQueued(cell: Cell, error: unknown): void {
  const driver = Reflect.construct(TaskDriver, [cell]) as TaskDriver<unknown>;
  driver.endAs(requireCell('failQueued', Task.fromError(error)));
}
