import type { AnyActorRef, AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import { plainTextOf, serialize, serializeError } from '../serialization/index.js';
import { activeStatesOf, isMachine, onActorStart, persistedActorId } from '../xstate/index.js';
import type { ActorTree } from './actor-tree.js';
import { Capture } from './capture.js';
import { machineDataOf } from './machine-state.js';
import { isUnnamed, outlineOf } from './outline.js';
import { recordTemplate, writeRecord, type StoredWorkflow } from './record.js';
import { StartingInputs } from './starting-inputs.js';

/** Turns a tree into records, and remembers the last one in case the next cannot be made. */
export class Recorder {
  private readonly inputs = new StartingInputs();
  private last: StoredWorkflow | undefined = undefined;
  private lastPositions: ReadonlyMap<AnyActorRef, number> = new Map();
  private sameState: { snapshot: AnyMachineSnapshot; write?: (data: string) => string } | undefined;
  private refusal: { readonly actor: AnyActorRef; readonly error: unknown } | undefined = undefined;

  constructor(
    private readonly id: string,
    private readonly tree: ActorTree,
  ) {
    onActorStart(tree.root, (actor) => this.inputs.remember(actor));
  }

  /** Throws a `TypeError` that names what cannot be stored. */
  record(): string {
    return this.recordNewContext() ?? this.recordAll();
  }

  private recordAll(): string {
    this.sameState = undefined;
    const capture = new Capture(this.id, this.tree, this.inputs);
    try {
      this.last = capture.read();
    } catch (error) {
      this.refusal = capture.refused && { actor: capture.refused, error };
      throw error;
    }
    this.lastPositions = capture.positions;
    if (this.last.actors.length === 1 && this.last.timers.length === 0) {
      this.sameState = { snapshot: this.tree.root.getSnapshot() };
    }
    return writeRecord(this.last);
  }

  /** The quick way, for an event that changed only the plain context of a machine that is alone. */
  private recordNewContext(): string | undefined {
    const { last, sameState, tree } = this;
    if (last === undefined || sameState === undefined) return undefined;
    if (tree.running.size > 1 || tree.timers.size > 0) return undefined;
    const snapshot: AnyMachineSnapshot = tree.root.getSnapshot();
    if (!isInSameState(snapshot, sameState.snapshot)) return undefined;
    const data = plainTextOf(
      machineDataOf(tree.root.logic as AnyStateMachine, snapshot),
      persistedActorId,
    );
    return data && (sameState.write ??= recordTemplate(last))(data);
  }

  /**
   * After `record` has thrown: the last record, with the results of the steps that have ended since
   * as overdue events. A run that resumes from it goes on from those results, and repeats no step.
   */
  recoveryRecord(): string | undefined {
    const { last, refusal } = this;
    if (last === undefined || refusal === undefined) return undefined;
    const results = this.tree.ended.flatMap(({ actor, event }) => {
      const at = this.lastPositions.get(actor);
      if (at === undefined) return [];
      try {
        return [{ source: at, target: at, dueAt: 0, event: serialize(event) }];
      } catch {
        return [];
      }
    });
    if (results.length === 0) return undefined;
    return writeRecord({ ...last, timers: [...results, ...last.timers] });
  }

  /**
   * After `record` has thrown over a new child's input, when the result of the step before cannot
   * be stored either. Every resume would repeat that step only to fail again, so the fault is final.
   */
  faultRecord(): string | undefined {
    const { last, refusal, tree } = this;
    if (last === undefined || refusal === undefined || tree.ended.length === 0) return undefined;
    if (this.lastPositions.has(refusal.actor) || !tree.running.has(refusal.actor)) return undefined;
    if (isMachine((refusal.actor as { logic?: unknown }).logic)) return undefined;
    const machine = tree.root.logic as AnyStateMachine;
    const outline = isUnnamed(machine) ? outlineOf(machine) : undefined;
    return writeRecord({
      ...last,
      outline,
      status: 'faulted',
      outcome: serializeError(refusal.error),
    });
  }
}

// XState passes these on unchanged from one snapshot to the next, until a transition changes them.
function isInSameState(a: AnyMachineSnapshot, b: AnyMachineSnapshot): boolean {
  return (
    a.status === b.status &&
    activeStatesOf(a) === activeStatesOf(b) &&
    a.historyValue === b.historyValue &&
    a.children === b.children
  );
}
