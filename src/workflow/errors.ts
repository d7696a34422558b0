import { isInstance, printable, quote } from '../core/index.js';

interface ClaimErrorOptions extends ErrorOptions {
  /** Who holds the claim, such as `process 4120`. */
  owner?: string | undefined;
}

/** The id has another live owner (`taken`), or this owner's claim on it has ended (`lost`). */
export class WorkflowClaimError extends Error {
  /** Always `'WorkflowClaimError'`. */
  override readonly name = 'WorkflowClaimError';

  /** For a store of your own. */
  constructor(
    /** The workflow's id. */
    readonly id: string,
    /** Whether the claim was refused, or has ended. */
    readonly reason: 'taken' | 'lost',
    options?: ClaimErrorOptions,
  ) {
    const owner = options?.owner === undefined ? '' : ` (${printable(options.owner)})`;
    super(
      reason === 'taken'
        ? `Workflow ${quote(id)} already has a live owner${owner}. Wait until it ends, or use another id.`
        : `Workflow ${quote(id)} is no longer owned here, so nothing more is saved. Run it again to resume it.`,
      options,
    );
  }
}

/** The store has no workflow with this id: it was never started, or it has been removed. */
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

const RECORD_PROBLEMS = {
  damaged: ['is damaged', 'Restore it from a backup, or remove it to start afresh.'],
  newer: ['has a newer format', 'Upgrade taskloom.'],
  mismatch: [
    'does not fit this machine',
    'Finish it with the machine that saved it, or remove it.',
  ],
} as const;

/**
 * A stored record cannot be resumed. It has been left as it was.
 *
 * It is a `mismatch` if the machine's `id` differs; if an active or remembered state is gone; if an
 * active state has gained or lost an `after`, an `invoke` or an active substate; if a child's logic
 * is no longer listed; or if the place of a child's inline `spawnChild` has gained or lost one. A
 * finished record fits any machine with its `id`, and machines without one are told apart by their
 * states, events, steps and outputs. A stored context is not checked, nor the order of inline logic in one place.
 */
export class WorkflowRecordError extends Error {
  /** Always `'WorkflowRecordError'`. */
  override readonly name = 'WorkflowRecordError';

  /** `detail` goes into the message. */
  constructor(
    /** The workflow's id. */
    readonly id: string,
    /** Whether the record is unreadable, is from a later release, or does not fit the machine. */
    readonly reason: 'damaged' | 'newer' | 'mismatch',
    detail: string,
    options?: ErrorOptions,
  ) {
    const [problem, fix] = RECORD_PROBLEMS[reason];
    super(
      `The record of workflow ${quote(id)} ${problem}: ${printable(detail)}. It was left untouched. ${fix}`,
      options,
    );
  }
}

/** Turns whatever `work` throws into a `WorkflowRecordError`. */
export function asRecordError<T>(id: string, reason: 'damaged' | 'mismatch', work: () => T): T {
  try {
    return work();
  } catch (cause) {
    if (isInstance(cause, WorkflowRecordError)) throw cause;
    const detail = isInstance(cause, Error) ? cause.message : String(cause);
    throw new WorkflowRecordError(id, reason, detail.replace(/\.$/, ''), { cause });
  }
}
