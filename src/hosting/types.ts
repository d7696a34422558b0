import type { AnyStateMachine } from 'xstate';
import type { WorkflowStore } from '../workflow/index.js';

/**
 * Where a hosted run stands. `running` includes waiting for an event, a timer or a host. `blocked`
 * means that a host could not go on with it, and left it untouched. The other three are finished.
 */
export type WorkflowStatus = 'running' | 'blocked' | 'ranToCompletion' | 'faulted' | 'canceled';

/** Machines by name. A list holds the versions of one workflow, newest first. */
export type WorkflowMachines = Readonly<
  Record<string, AnyStateMachine | readonly AnyStateMachine[]>
>;

/** A store that hosts and clients can use: a `SqliteStore`, a `PostgresStore` or a `MemoryStore`. */
export interface HostableStore extends WorkflowStore {
  /** Tells these stores from those that only `runWorkflow` can use. */
  readonly canBeHosted: true;
}

export function isFinished(status: WorkflowStatus): boolean {
  return status !== 'running' && status !== 'blocked';
}
