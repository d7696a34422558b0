import type { AnyActor, AnyActorRef, AnyMachineSnapshot, EventObject, StateValue } from 'xstate';
import {
  isInstance,
  TaskCanceledError,
  type Task,
  type TaskContext,
  type WaitDescription,
} from '../core/index.js';
import { hasTransitionFor, isMachine, watchProcessedEvents } from '../xstate/index.js';
import { ActorTree, type TreeOptions } from './actor-tree.js';
import { describeWait } from './describe-wait.js';
import type { StoredWorkflow } from './record.js';
import { Recorder } from './recorder.js';
import type { Seed } from './seed.js';

export interface ExecutionOptions extends TreeOptions {
  /** Follows each event that the root has processed, a step's result and a timer included. */
  onEvent?(event: EventObject, handled: boolean, state: StateValue): void;
}

/** Where the machine stands between two events. */
export interface Checkpoint {
  /** The text to save. It is empty if the execution has no id. */
  readonly record: string;
  /** The record differs from that of the checkpoint before. The first one does. */
  readonly isNew: boolean;
  readonly status: StoredWorkflow['status'];
  /** The output or the error. */
  readonly outcome: unknown;
  readonly state: StateValue;
  /** Call it once the record is saved. */
  launchSteps(): void;
}

/**
 * One machine in memory. It has no store and no loop: on each change, its owner takes a checkpoint,
 * saves the record, and then launches the steps. They are children of the task of `context`.
 */
export class Execution {
  readonly root: AnyActor;
  private readonly tree: ActorTree;
  private readonly recorder: Recorder | undefined;
  /** Until the first checkpoint: why the root or a child could not build its first state. */
  private startErrors: unknown[] | undefined;

  /** Without an `id`, nothing is stored, so nothing has to be storable. */
  constructor(
    id: string | undefined,
    seed: Seed,
    private readonly context: Pick<TaskContext, 'task' | 'defer' | 'spawn'>,
    options: ExecutionOptions,
  ) {
    this.root = seed.root;
    this.startErrors = seed.isRestored ? undefined : errorsUnder(this.root);
    this.tree = new ActorTree(seed, context, options);
    this.recorder = id === undefined ? undefined : new Recorder(id, this.tree);
    if (options.onEvent === undefined) return;
    watchProcessedEvents(this.root, (event, handled) =>
      options.onEvent?.(event, handled, this.snapshot.value),
    );
  }

  get snapshot(): AnyMachineSnapshot {
    return this.root.getSnapshot();
  }

  /** The tasks of the steps that have begun and not yet settled. */
  get launched(): ReadonlySet<Task<unknown>> {
    return this.tree.launched;
  }

  get isBusy(): boolean {
    return this.tree.isBusy;
  }

  /** True if only events and timers are awaited, so that a record holds everything. */
  get isResting(): boolean {
    if (this.tree.launched.size > 0) return false;
    for (const actor of this.tree.running.keys()) {
      const { logic } = actor as AnyActor;
      if (!isMachine(logic) && logic.start !== undefined) return false;
    }
    return true;
  }

  /** The soonest deadline. A timer that never fires has none. */
  get nextDueAt(): number | undefined {
    const dueAt = this.tree.timers.next?.dueAt;
    return dueAt === Infinity ? undefined : dueAt;
  }

  /** What `catchUp` delivers or fires goes before anything that a restarted child sends. */
  start(catchUp?: () => void): void {
    this.tree.start(catchUp);
  }

  /** Stops every actor, with no exit actions, and cancels the steps. */
  stop(): void {
    this.tree.stop();
  }

  /** Returns false, and does nothing, if the machine has ended or the run is canceled. */
  deliver(event: EventObject): boolean {
    if (this.tree.isCanceled() || !this.tree.running.has(this.root)) return false;
    this.root.send(event);
    return true;
  }

  /** Whether the state has a transition for `event`. A guard that throws counts as one. */
  can(event: EventObject): boolean {
    try {
      return this.tree.running.has(this.root) && hasTransitionFor(this.snapshot, event);
    } catch {
      return true;
    }
  }

  /** Fires the soonest timer, due or not. */
  fireNextTimer(): void {
    const { timers } = this.tree;
    if (timers.next !== undefined) timers.fire(timers.next);
  }

  describe(): WaitDescription {
    return describeWait(this.tree);
  }

  /**
   * Throws where there is nothing to save: `TaskCanceledError` if the machine was stopped, a
   * `TypeError` with the path of what cannot be stored, or the error that kept it from starting.
   */
  checkpoint(): Checkpoint {
    const { status, value, output, error } = this.snapshot;
    if (status === 'stopped') throw new TaskCanceledError('The actor was stopped.');
    // As in any body, a cancel that escapes is no fault. It is not saved, so the id can resume.
    if (status === 'error' && isInstance(error, TaskCanceledError)) throw error;
    // Nor is a start with the wrong input, so the id stays free for the right one.
    if (status === 'error' && this.startErrors?.includes(error)) throw error;
    this.startErrors = undefined;
    const isNew = this.recorder?.update() ?? false;
    const steps = this.tree.takeHeld();
    return {
      record: this.recorder?.text ?? '',
      isNew,
      status: status === 'active' ? 'running' : status === 'done' ? 'ranToCompletion' : 'faulted',
      outcome: status === 'done' ? output : error,
      state: value,
      launchSteps: () => steps?.forEach((step) => step.launch(this.context.spawn)),
    };
  }

  /** After `checkpoint` has thrown: the last record, with the step results that have come since. */
  recoveryRecord(): string | undefined {
    return this.recorder?.recoveryRecord();
  }

  /** Where that is not possible, and resuming could only repeat a step: a record of the fault. */
  faultRecord(): string | undefined {
    return this.recorder?.faultRecord();
  }
}

function errorsUnder(actor: AnyActorRef | undefined): unknown[] {
  const { status, error, children = {} }: Partial<AnyMachineSnapshot> = actor?.getSnapshot() ?? {};
  if (status === 'error') return [error];
  return Object.values<AnyActorRef | undefined>(children).flatMap(errorsUnder);
}
