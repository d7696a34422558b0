import { quote } from '../core/index.js';

/** The store has no hosted workflow with this id: it was never started, or it has been removed. */
export class WorkflowNotFoundError extends Error {
  /** Always `'WorkflowNotFoundError'`. */
  override readonly name = 'WorkflowNotFoundError';

  constructor(
    /** The id that was asked for. */
    readonly id: string,
  ) {
    super(`There is no workflow ${quote(id)}: it was never started, or it has been removed.`);
  }
}
