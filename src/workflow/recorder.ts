import type { AnyActorRef, AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import { plainEntriesOf, serialize, serializeError } from '../serialization/index.js';
import {
  activeStatesOf,
  isMachine,
  isUnnamed,
  isWrapped,
  onActorStart,
  persistedActorId,
} from '../xstate/index.js';
import type { ActorTree } from './actor-tree.js';
import { Capture } from './capture.js';
import { outlineOf } from './outline.js';
import { RecordTemplate, writeRecord, type StoredWorkflow } from './record.js';
import { StartingInputs } from './starting-inputs.js';

/** The text of a running machine's `MachineData`, but for the entries of its context. */
const DATA_TEMPLATE = '[{"status":1,"context":2,"output":-1,"error":-1},"active",]';
const CONTEXT_OPTIONS = { isSpecial: persistedActorId, firstIndex: 2, isEscaped: true };

/** Turns a tree into records, and remembers the last one in case the next cannot be made. */
export class Recorder {
  /** The latest record. */
  text = '';
  private readonly inputs = new StartingInputs();
  private last: StoredWorkflow | undefined = undefined;
  private lastPositions: ReadonlyMap<AnyActorRef, number> = new Map();
  /** The snapshot in `last`, if a record with another context can be made from a template. */
  private lone: AnyMachineSnapshot | undefined = undefined;
  private template: RecordTemplate | undefined = undefined;
  private lastContext: string | undefined = undefined;
  private refusal: { readonly actor: AnyActorRef; readonly error: unknown } | undefined = undefined;

  constructor(
    private readonly id: string,
    private readonly tree: ActorTree,
  ) {
    onActorStart(tree.root, (actor) => this.inputs.remember(actor));
  }

  /** Brings `text` up to date, and says whether it changed. Throws a `TypeError` that names what cannot be stored. */
  update(): boolean {
    const context = this.contextIfAlone();
    if (context === undefined) return this.captureAll();
    if (context === this.lastContext) return false;
    this.template ??= new RecordTemplate(this.last as StoredWorkflow, DATA_TEMPLATE);
    const text = this.template.fill(context);
    // Comparing whole records would cost as much as making them.
    const isNew = this.lastContext !== undefined || text !== this.text;
    this.lastContext = context;
    this.text = text;
    return isNew;
  }

  private captureAll(): boolean {
    const { root } = this.tree;
    this.lone = this.template = this.lastContext = undefined;
    const capture = new Capture(this.id, this.tree, this.inputs);
    try {
      this.last = capture.read();
    } catch (error) {
      this.refusal = capture.refused && { actor: capture.refused, error };
      throw error;
    }
    this.lastPositions = capture.positions;
    const { status, actors, timers } = this.last;
    const isAlone = status === 'running' && actors.length === 1 && timers.length === 0;
    if (isAlone && !isWrapped(root.logic as AnyStateMachine, 'getPersistedSnapshot')) {
      this.lone = root.getSnapshot();
    }
    const previous = this.text;
    this.text = writeRecord(this.last);
    return this.text !== previous;
  }

  /** The quick way, for a machine with no child and no timer, if only its plain context changed. */
  private contextIfAlone(): string | undefined {
    const { lone, tree } = this;
    if (lone === undefined || tree.running.size > 1 || tree.timers.size > 0) return undefined;
    const snapshot: AnyMachineSnapshot = tree.root.getSnapshot();
    if (!isInSameState(snapshot, lone)) return undefined;
    // A migration can leave the context undefined, and that has no entry.
    return plainEntriesOf(snapshot.context, CONTEXT_OPTIONS) || undefined;
  }

  /**
   * After `update` has thrown: the last record, with the results of the steps that have ended since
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
   * After `update` has thrown over a new child's input, when the result of the step before cannot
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
