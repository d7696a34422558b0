import type { AnyMachineSnapshot, AnyStateMachine, StateValue } from 'xstate';
import { quote, warnOnce } from '../core/index.js';
import { deserialize } from '../serialization/index.js';
import { checkWorkflowSupport } from '../xstate/index.js';
import { asRecordError, WorkflowRecordError } from './errors.js';
import { outlineOf } from './outline.js';
import { readRecord, type StoredWorkflow } from './record.js';
import { summarizeReference, type StoredReference } from './references.js';
import { restore } from './restore.js';
import type { RootOptions, Seed } from './seed.js';

/** How a workflow ended in an earlier run. */
export interface Finished {
  readonly faulted: boolean;
  readonly outcome: unknown;
  readonly snapshot: AnyMachineSnapshot | undefined;
}

/** What a record says to a reader who has no machine. */
export interface RecordSummary {
  readonly status: StoredWorkflow['status'];
  readonly state: StateValue | undefined;
  readonly context: unknown;
  readonly outcome: unknown;
}

/** Where an earlier run left off. Starts no actor. Throws `WorkflowRecordError`. */
export function openRecord(
  id: string,
  machine: AnyStateMachine,
  text: string,
  options: RootOptions = {},
): Seed | Finished {
  checkWorkflowSupport();
  const stored = readRecord(id, text);
  if (stored.machine !== machine.id) {
    const detail = `it belongs to the machine ${quote(String(stored.machine))}, not ${quote(machine.id)}`;
    throw new WorkflowRecordError(id, 'mismatch', detail);
  }
  if (stored.status === 'running') return restore(id, machine, stored, options);
  if (stored.outline !== undefined) checkOutline(id, machine, stored.outline);
  const outcome = asRecordError(id, 'damaged', () => deserialize(stored.outcome ?? '', []));
  const faulted = stored.status === 'faulted';
  const snapshot = faulted ? undefined : finalSnapshot(id, machine, stored);
  // Only the snapshot's copy of the output has the actors that it refers to.
  return { faulted, outcome: snapshot ? snapshot.output : outcome, snapshot };
}

/** A reference to an actor reads as `{ id }`. Throws `WorkflowRecordError`. */
export function readSummary(id: string, text: string): RecordSummary {
  const { status, outcome, actors } = readRecord(id, text);
  return asRecordError(id, 'damaged', () => {
    const detach = (reference: number | StoredReference): unknown =>
      typeof reference === 'number'
        ? { id: actors[reference - 1]?.id }
        : summarizeReference(reference);
    const read = (data: string | undefined): unknown => data && deserialize(data, detach);
    const root = read(actors[0]?.data) as { context: unknown } | undefined;
    const state = actors[0]?.machine?.value;
    return { status, state, context: root?.context, outcome: read(outcome) };
  });
}

function checkOutline(id: string, machine: AnyStateMachine, saved: readonly string[]): void {
  const shared = outlineOf(machine).filter((digest) => saved.includes(digest));
  if (shared.length === saved.length) return;
  if (shared.length === 0) {
    throw new WorkflowRecordError(id, 'mismatch', 'another machine without an id finished it');
  }
  warnOnce(
    'unnamed machine',
    `Workflow ${quote(id)} was finished by a machine that differs from this one, and its stored outcome is given. Give each machine an id, so that one is never taken for another.`,
  );
}

function finalSnapshot(
  id: string,
  machine: AnyStateMachine,
  stored: StoredWorkflow,
): AnyMachineSnapshot | undefined {
  try {
    return restore(id, machine, stored, {}).root.getSnapshot();
  } catch {
    // The outcome stands even if the machine has since lost its final state.
    return undefined;
  }
}
