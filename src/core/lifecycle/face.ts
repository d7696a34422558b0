import { describeTask, describeValue } from '../arguments/describe.js';
import type { Task } from '../task.js';
import type { TaskContext } from '../types.js';
import type { Cell } from './cell.js';

interface Faces {
  createTask(cell: Cell): Task<unknown>;
  createContext(cell: Cell): TaskContext;
  cellOf(value: unknown): Cell | undefined;
}

// `Task` and its context call everything below them. Binding them here spares the imports a cycle.
export const faces = {} as Faces;

/** The public face of a cell, made on first use. */
export function taskOf<T = unknown, P = unknown>(cell: Cell): Task<T, P> {
  return (cell.face ??= faces.createTask(cell)) as Task<T, P>;
}

export function requireCell(call: string, task: unknown): Cell {
  const cell = faces.cellOf(task);
  if (cell !== undefined) return cell;
  throw new TypeError(`${call}: expected a Task, but got ${describeValue(task)}.`);
}

export function labelOf(cell: Cell): string {
  return describeTask({ id: cell.id, name: cell.options.name });
}
