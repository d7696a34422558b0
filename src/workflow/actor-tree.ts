import type { AnyActor, AnyActorRef, AnyMachineSnapshot, EventObject } from 'xstate';
import { clock, type Task, type TaskContext } from '../core/index.js';
import {
  parentOf,
  replaceRelay,
  replaceScheduler,
  stopActor,
  trackActors,
  type Relay,
  type RunningActors,
} from '../xstate/index.js';
import type { Seed } from './seed.js';
import { stepOwners, type Step, type StepOwner, type StepResult } from './step.js';
import { Timers } from './timers.js';

export interface TreeOptions {
  /** From the cancel on, no new event, timer or step result reaches the machine. */
  isCanceled(): boolean;
  /** Something may need saving. It can be called in the middle of a transition. */
  onChange(): void;
  /** The clock of the timers' deadlines. Default: the library's. */
  now?(): number;
  /** Timers are listed, but fire only when the owner says so. */
  readonly manualTimers?: boolean;
}

/** The XState system of a running workflow: its actors, their timers and their waiting steps. */
export class ActorTree implements StepOwner {
  readonly root: AnyActor;
  readonly held = new Set<Step>();
  readonly launched = new Set<Task<unknown>>();
  readonly ended: StepResult[] = [];
  readonly timers: Timers;
  readonly running: RunningActors;
  private readonly relay: Relay;
  private depth = 0;
  /** While restored actors start, the deliveries of what they send. */
  private postponed: (() => void)[] | undefined = undefined;

  constructor(
    private readonly seed: Seed,
    context: Pick<TaskContext, 'task' | 'defer'>,
    private readonly options: TreeOptions,
  ) {
    const root = (this.root = seed.root);
    this.timers = new Timers({
      now: () => options.now?.() ?? clock.now(),
      isManual: options.manualTimers === true,
      isFrozen: () => this.isFrozen,
      deliver: ({ target, event }) => this.send(target, event),
    });
    replaceScheduler(root, this.timers);
    this.running = trackActors(root, context, () => options.onChange());
    stepOwners.set(root.system, this);
    this.relay = replaceRelay(root, this.intercept.bind(this));
  }

  /** True in the middle of a transition, when XState would only queue a new event. */
  get isBusy(): boolean {
    return this.depth > 0;
  }

  /**
   * After a cancel nothing new is let in, or the abort of a promise would be saved as its failure.
   * What is under way still ends, so that the state stays whole.
   */
  private get isFrozen(): boolean {
    return this.depth === 0 && this.isCanceled();
  }

  isCanceled(): boolean {
    return this.options.isCanceled();
  }

  /** Overdue timers, and then `catchUp`, go before anything that a restarted child sends. */
  start(catchUp?: () => void): void {
    const { timers } = this.seed;
    for (const delayed of timers) this.timers.add(delayed);
    const postponed: (() => void)[] = [];
    if (timers.length > 0 || (catchUp && this.seed.isRestored)) this.postponed = postponed;
    this.act(() => this.seed.start());
    this.postponed = undefined;
    this.timers.resume(timers);
    catchUp?.();
    for (const deliver of postponed) deliver();
  }

  /** Marks a checkpoint, and gives the steps that may begin once it is saved, if there are any. */
  takeHeld(): Step[] | undefined {
    if (this.ended.length > 0) this.ended.length = 0;
    if (this.held.size === 0) return undefined;
    const steps = [...this.held];
    this.held.clear();
    return steps;
  }

  stop(): void {
    stopActor(this.root);
    this.timers.clear();
  }

  private send(target: AnyActorRef, event: EventObject): void {
    // XState warns of an event for an actor that has ended, but for a timer that is ordinary.
    if (target.system !== this.root.system || this.running.has(target)) target.send(event);
    this.options.onChange();
  }

  private postpone(
    postponed: (() => void)[],
    source: AnyActorRef | undefined,
    target: AnyActorRef,
    event: EventObject,
  ): void {
    const wasListed = source !== undefined && isListed(source);
    postponed.push(() => {
      // A timer may have left the state that invoked the sender.
      if (!wasListed || isListed(source)) this.send(target, event);
    });
  }

  private intercept(
    source: AnyActorRef | undefined,
    target: AnyActorRef,
    event: EventObject,
  ): void {
    if (this.postponed !== undefined) this.postpone(this.postponed, source, target, event);
    else if (!this.isFrozen) this.act(this.relay, source, target, event);
  }

  private act<A extends unknown[]>(work: (...args: A) => void, ...args: A): void {
    this.depth++;
    try {
      work(...args);
    } finally {
      this.depth--;
      this.options.onChange();
    }
  }
}

/** Whether each ancestor still has the actor, or its parent, among its children. */
function isListed(actor: AnyActorRef): boolean {
  const parent = parentOf(actor);
  if (parent === undefined) return true;
  const { children = {} } = parent.getSnapshot() as Partial<AnyMachineSnapshot>;
  return Object.values(children).includes(actor) && isListed(parent);
}
