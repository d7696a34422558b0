import { Flag, isQueued, type Cell, type Port } from '../lifecycle/cell.js';
import { execute } from '../running/execute.js';
import { post, postedArguments, postInOrder, postNextTurn } from '../runtime/run-loop.js';

function prefersFairness(cell: Cell): boolean {
  return (cell.flags & Flag.HasOptions) !== 0 && cell.options.preferFairness === true;
}

/** The default scheduler's queue is the run loop itself, with no `Task` or promise in between. */
export const defaultPort: Port = {
  queue(cell) {
    if (prefersFairness(cell)) postNextTurn(execute, cell);
    else post(execute, cell);
  },
  // The run loop empties within a few turns, and `execute` skips a canceled task.
  dequeue: () => undefined,
  tryInline(cell) {
    execute(cell);
    return true;
  },
};

/** For RxJS actions. `observeOn` relies on their order, so `explore` must not change it. */
export const defaultActionPort: Port = {
  ...defaultPort,
  queue: (cell) => postInOrder(execute, cell),
};

export function queuedByDefault(): Cell[] {
  return postedArguments<Cell>(execute).filter(isQueued);
}
