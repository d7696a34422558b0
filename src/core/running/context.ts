import { checkBody } from '../arguments/rules.js';
import { pollCancel, signalOf } from '../cancellation/cancel.js';
import { InvalidTaskStateError } from '../faults/errors.js';
import { reportProgress } from '../interop/streams.js';
import { extrasOf, isSettled, type Cell } from '../lifecycle/cell.js';
import { labelOf, taskOf } from '../lifecycle/face.js';
import { canceledErrorOf } from '../lifecycle/outcome.js';
import { visibleSchedulerOf, type TaskScheduler } from '../scheduling/scheduler.js';
import type { Task } from '../task.js';
import type { TaskContext } from '../types.js';
import { familyOf } from './finish.js';
import { launch } from './launch.js';

/** Each member is a getter, so a body pays only for those it takes, and may destructure them. */
export class Context implements TaskContext {
  readonly #cell: Cell;

  constructor(cell: Cell) {
    this.#cell = cell;
  }

  get signal(): AbortSignal {
    return signalOf(this.#cell);
  }

  get task(): Task<unknown> {
    return taskOf(this.#cell);
  }

  get scheduler(): TaskScheduler {
    return visibleSchedulerOf(this.#cell);
  }

  get spawn(): TaskContext['spawn'] {
    const cell = this.#cell;
    return (body, options) => {
      if (cell.options.denyChildAttach) return taskOf(launch('spawn', body, options));
      refuseIfSettled('spawn', cell);
      return taskOf(launch('spawn', body, options, familyOf(cell)));
    };
  }

  get report(): TaskContext['report'] {
    return (progress) => reportProgress(this.#cell, progress);
  }

  get defer(): TaskContext['defer'] {
    return (cleanup) => {
      checkBody('defer', cleanup, 'cleanup');
      refuseIfSettled('defer', this.#cell);
      (extrasOf(this.#cell).cleanups ??= []).push(cleanup);
    };
  }

  get throwIfCanceled(): TaskContext['throwIfCanceled'] {
    return () => {
      const request = pollCancel(this.#cell);
      if (request !== undefined) throw canceledErrorOf(this.#cell, request);
    };
  }
}

function refuseIfSettled(call: string, cell: Cell): void {
  if (!isSettled(cell)) return;
  throw new InvalidTaskStateError(
    `${call}: ${labelOf(cell)} has already settled. Await the work that calls ${call} before the body returns.`,
  );
}
