import type { AnyActorRef, AnyEventObject } from 'xstate';
import {
  reportUnobserved,
  Task,
  whenSettled,
  type TaskBody,
  type TaskContext,
  type TaskOptions,
} from '../core/index.js';
import { stopWithAncestors, trackActorWork } from '../xstate/index.js';

export const STEP_DONE = 'taskloom.step.done';
export const STEP_FAILED = 'taskloom.step.failed';
export const STEP_PROGRESS = 'taskloom.step.progress';

export interface StepResult {
  readonly actor: AnyActorRef;
  readonly event: AnyEventObject;
}

/** A workflow's side of its steps. */
export interface StepOwner {
  /** Steps that may begin once the present state is saved. */
  readonly held: Set<Step>;
  /** The tasks of the steps that have begun and not yet settled. */
  readonly launched: Set<Task<unknown>>;
  /** The results that the machine has been given since its state was last captured. */
  readonly ended: StepResult[];
  /** From the cancel on, a step counts as interrupted however it ends: its result may be partial. */
  isCanceled(): boolean;
}

/** The workflow, if any, that runs an XState system. */
export const stepOwners: WeakMap<object, StepOwner> = /* @__PURE__ */ new WeakMap();

/** One run of a `fromTask` body, on behalf of its actor. */
export class Step {
  private readonly owner: StepOwner | undefined;
  private task: Task<unknown> | undefined = undefined;
  private unwatch: (() => void) | undefined = undefined;
  private stopped = false;

  constructor(
    private readonly actor: AnyActorRef,
    private readonly body: TaskBody<unknown>,
    private readonly options: TaskOptions,
  ) {
    this.owner = stepOwners.get(actor.system);
  }

  start(): void {
    if (this.owner !== undefined) {
      this.owner.held.add(this);
      return;
    }
    this.unwatch = stopWithAncestors(this.actor);
    this.launch(Task.run);
  }

  launch(run: TaskContext['spawn']): void {
    if (this.stopped) return;
    const task = (this.task = run(this.body, this.options));
    this.owner?.launched.add(task);
    trackActorWork(this.actor.system, task);
    task.progress$.subscribe((progress) => {
      if (this.isWanted) this.actor.send({ type: STEP_PROGRESS, progress });
    });
    whenSettled(task, { settled: () => this.report(task) });
  }

  private report(task: Task<unknown>): void {
    const { actor, owner } = this;
    const { error } = task;
    owner?.launched.delete(task);
    if (this.isWanted) {
      const event = task.isCompletedSuccessfully
        ? { type: STEP_DONE, output: task.result }
        : { type: STEP_FAILED, error };
      owner?.ended.push({ actor, event });
      actor.send(event);
    } else if (task.isFaulted) {
      // The machine has moved on, and a workflow may last for months: this cannot wait for it.
      reportUnobserved(task, error);
    }
  }

  stop(): void {
    this.stopped = true;
    this.unwatch?.();
    this.owner?.held.delete(this);
    this.task?.cancel();
  }

  private get isWanted(): boolean {
    return !this.stopped && this.owner?.isCanceled() !== true;
  }
}
