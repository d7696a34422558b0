import type { Observable, SchedulerLike } from 'rxjs';
import { describeTask, describeValue } from '../arguments/describe.js';
import { NO_OPTIONS } from '../arguments/options.js';
import type { CancelRequest } from '../cancellation/request.js';
import type { SignalSubscription } from '../cancellation/signals.js';
import type { TaskCanceledError } from '../faults/errors.js';
import type { Timer } from '../runtime/clock.js';
import { NO_CONTEXT, type AsyncContext } from '../runtime/node-context.js';
import type { ContinuationOptions } from '../task-options.js';
import type { TaskStatus } from './machine.js';
import { Status, type Ending } from './table.js';

/** The status takes the lowest bits of the number that also holds the flags. */
const enum Bits {
  Status = 0b111,
}

export const enum Flag {
  /** Someone has received the fault or the cancel, or is certain to. */
  Observed = 1 << 3,
  Reported = 1 << 4,
  /** Spares tasks without options a look at each key. */
  HasOptions = 1 << 5,
  HasSignal = 1 << 6,
  HasDeadline = 1 << 7,
  IsChild = 1 << 8,
  /** It runs on a scheduler other than the default one. */
  HasScheduler = 1 << 9,
  /** Its body runs on a scheduler, and not in a worker or by hand. */
  Schedulable = 1 << 10,
  /** A cancel before the body begins waits for the scheduler. */
  Lazy = 1 << 11,
  /** The body takes `heldValue` before its context. */
  TakesArgument = 1 << 12,
  /** A continuation whose antecedent, kept in `heldValue`, has not settled. */
  AwaitsAntecedent = 1 << 13,
  /** A continuation that `when` ruled out. */
  Skipped = 1 << 14,
  RunsContinuationsAsynchronously = 1 << 15,
  IsScope = 1 << 16,
  /** The call that hands the task to its scheduler has not returned yet. */
  BeingQueued = 1 << 17,
  /** The task follows another result, so nobody else may set one. */
  Following = 1 << 18,
  /** However the body ends, the task faults with the reason of its cancel request. */
  FaultsWithReason = 1 << 19,
  /** The program asked for the cancel, through the task itself. */
  CanceledByHandle = 1 << 20,
  CleaningUp = 1 << 21,
  /** A fan-in made it to stand for a promise, so nobody else can reach it until it settles. */
  WrapsInput = 1 << 22,
  /** It never passes another such task in the run loop, even under `explore`. */
  KeepsOrder = 1 << 23,
  /** Whoever awaits it also waits for the run loop to let I/O in. */
  DelaysAwaiters = 1 << 24,
  HasDetails = 1 << 25,
  /** Its async context is `NO_CONTEXT`. */
  HasEmptyContext = 1 << 26,
  /** The run loop calls its body in the creator's async context, so it keeps none itself. */
  ContextIsCarried = 1 << 27,
  HasStreams = 1 << 28,
}

/** Told once, when a task that it watches has settled. Must not throw. */
export interface Waiter<T = TaskRecord> {
  settled(task: T): void;
}

/** What a task is waiting for, for people: a noun phrase, and the tasks that stand in the way. */
export interface WaitDescription<T = TaskRecord> {
  readonly text: string;
  readonly tasks?: readonly T[];
  /** Every one of `tasks` must move first. Default: false, as any one of them may be enough. */
  readonly needsAll?: boolean;
}

/** What a task is waiting for. */
export interface Wait<T = TaskRecord> {
  /** Frees what the wait holds. Called once, when the task settles for any reason. Must not throw. */
  detach(task: T): void;
  describe(task: T): WaitDescription<T>;
  /** A cancel was requested of a task that does not settle at once. */
  cancelRequested?(reason: unknown): void;
}

/** What the core needs from a scheduler. */
export interface SchedulerAdapter {
  /** False if the scheduler is known to ignore the options that are meant for schedulers. */
  readonly readsOptions: boolean;
  /** True if its `schedule` may follow a clock other than the library's. */
  readonly keepsOwnTime: boolean;
  queue(task: TaskRecord): void;
  dequeue(task: TaskRecord): void;
  tryInline(task: TaskRecord): boolean;
}

/** What a child needs from the set of children that it belongs to. */
export interface Parent extends Waiter {
  readonly owner: TaskRecord;
  readonly running: ReadonlySet<TaskRecord>;
  /** The nearest task, from the owner upwards, with a signal or a deadline of its own. */
  readonly guard: TaskRecord | undefined;
  add(child: TaskRecord): void;
  /** Takes charge of a child's fault. False if the parent does not collect it. */
  takeFault(child: TaskRecord): boolean;
  /** Someone has received how a child ended, so the parent no longer answers for it. */
  childObserved(child: TaskRecord): void;
}

/** Hears of a task's status and progress until it settles. */
export interface Listener {
  status?(status: Status): void;
  progress?(progress: unknown): void;
  complete(): void;
}

export type AnyBody = (first: never, second: never) => unknown;

/** What only a task that is being watched needs. */
export class Streams {
  listeners: Set<Listener> | undefined = undefined;
  progress: { readonly latest: unknown } | undefined = undefined;
  status$: Observable<TaskStatus> | undefined = undefined;
  progress$: Observable<unknown> | undefined = undefined;
}

/** What a task needs only for a body's signal, a deadline, children, clean-ups or a fault. */
export class Extras {
  controller: AbortController | undefined = undefined;
  timer: Timer | undefined = undefined;
  deadline = Infinity;
  /** The scheduler that was given to `start`, in place of the one in the options. */
  scheduler: SchedulerLike | undefined = undefined;
  parent: Parent | undefined = undefined;
  children: Parent | undefined = undefined;
  cleanups: (() => unknown)[] | undefined = undefined;
  cleanupErrors: unknown[] | undefined = undefined;
  /** How the body ended, while the task waits for its children and clean-up. */
  ending: Ending | undefined = undefined;
  streams: Streams | undefined = undefined;
  canceledError: TaskCanceledError | undefined = undefined;
  /** How many unfinished fan-ins have received the fault. */
  holds = 0;
  /** How many readers are still on their way to the fault. */
  postponements = 0;
}

/** What a task needs only if it waits, can be canceled from outside, or has an async context. */
export class Details {
  asyncContext: AsyncContext | undefined = undefined;
  waitingFor: Wait | undefined = undefined;
  cancelRequest: CancelRequest | undefined = undefined;
  signalSubscription: SignalSubscription | undefined = undefined;
  extras: Extras | undefined = undefined;

  constructor(public options: Readonly<ContinuationOptions>) {}
}

let lastId = 0;

/**
 * A task as the core sees it. `Task` extends it, so a task is one small object. The fields are
 * private, so that users can freeze, print and compare tasks as they can promises.
 *
 * Put a new field in `Details` or `Extras`, which are made on first use. With five more here, a long
 * chain of continuations takes twice as long, all of it in the garbage collector.
 */
export abstract class TaskRecord implements Waiter {
  #id = 0;
  #bits: number = Status.Created;
  #body: AnyBody | undefined = undefined;
  #heldValue: unknown = undefined;
  #waiters: Waiter | Set<Waiter> | undefined = undefined;
  /** The options move into the details when those are made. */
  #optionsOrDetails: Readonly<ContinuationOptions> | Details = NO_OPTIONS;

  /** Unlike `instanceof`, this runs no trap of a proxy. */
  static isRecord(value: unknown): value is TaskRecord {
    return typeof value === 'object' && value !== null && #id in value;
  }

  // These four are built on the rest of the core, which cannot import them.

  /** Another task, which has yet to be initialised. */
  abstract createBlank(): TaskRecord;
  /** What the body is passed. */
  abstract createContext(): unknown;
  abstract adapterFor(scheduler: SchedulerLike): SchedulerAdapter;
  /** A continuation is its antecedent's waiter, which saves an object for each link of a chain. */
  abstract settled(antecedent: TaskRecord): void;

  /** Gives a blank task its identity. */
  initialise(options: Readonly<ContinuationOptions>): void {
    this.#id = ++lastId;
    if (this.details === undefined) this.#optionsOrDetails = options;
    else this.details.options = options;
  }

  /** True if it has any of `flags`. */
  hasFlag(flags: number): boolean {
    return (this.#bits & flags) !== 0;
  }
  setFlag(flags: number): void {
    this.#bits |= flags;
  }
  clearFlag(flags: number): void {
    this.#bits &= ~flags;
  }

  get id(): number {
    return this.#id;
  }
  get options(): Readonly<ContinuationOptions> {
    return this.details?.options ?? (this.#optionsOrDetails as ContinuationOptions);
  }

  get statusCode(): Status {
    return this.#bits & Bits.Status;
  }
  set statusCode(status: Status) {
    this.#bits = (this.#bits & ~Bits.Status) | status;
  }

  get body(): AnyBody | undefined {
    return this.#body;
  }
  set body(body: AnyBody | undefined) {
    this.#body = body;
  }

  /** The body's argument until it runs; then the result, a `Fault` or a `CancelRequest`. */
  get heldValue(): unknown {
    return this.#heldValue;
  }
  set heldValue(value: unknown) {
    this.#heldValue = value;
  }

  get waiters(): Waiter | Set<Waiter> | undefined {
    return this.#waiters;
  }
  set waiters(waiters: Waiter | Set<Waiter> | undefined) {
    this.#waiters = waiters;
  }

  get asyncContext(): AsyncContext | undefined {
    return (
      this.details?.asyncContext ?? (this.#bits & Flag.HasEmptyContext ? NO_CONTEXT : undefined)
    );
  }
  set asyncContext(context: AsyncContext) {
    if (context === NO_CONTEXT) this.#bits |= Flag.HasEmptyContext;
    else this.ownDetails().asyncContext = context;
  }

  get waitingFor(): Wait | undefined {
    return this.details?.waitingFor;
  }
  set waitingFor(wait: Wait | undefined) {
    if (wait !== undefined || this.#bits & Flag.HasDetails) this.ownDetails().waitingFor = wait;
  }

  get cancelRequest(): CancelRequest | undefined {
    return this.details?.cancelRequest;
  }
  set cancelRequest(request: CancelRequest | undefined) {
    this.ownDetails().cancelRequest = request;
  }

  get extras(): Extras | undefined {
    return this.details?.extras;
  }

  get details(): Details | undefined {
    return this.#bits & Flag.HasDetails ? (this.#optionsOrDetails as Details) : undefined;
  }

  /** Forgets all the details but the options. */
  dropDetails(): void {
    this.#optionsOrDetails = this.options;
    this.#bits &= ~Flag.HasDetails;
  }

  /** Makes the details, unless they are there already. */
  ownDetails(): Details {
    if (!(this.#bits & Flag.HasDetails)) this.#optionsOrDetails = new Details(this.options);
    this.#bits |= Flag.HasDetails;
    return this.#optionsOrDetails as Details;
  }
}

export function extrasOf(task: TaskRecord): Extras {
  return (task.ownDetails().extras ??= new Extras());
}

export function isQueued(task: TaskRecord): boolean {
  return task.statusCode === Status.WaitingToRun;
}

export function isSettled(task: TaskRecord): boolean {
  return task.statusCode >= Status.RanToCompletion;
}

/** How messages name a task. */
export function labelOf(task: TaskRecord): string {
  return describeTask({ id: task.id, name: task.options.name });
}

export function requireRecord(call: string, task: unknown): TaskRecord {
  if (TaskRecord.isRecord(task)) return task;
  throw new TypeError(`${call}: expected a Task, but got ${describeValue(task)}.`);
}
