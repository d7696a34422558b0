// The public classes and types that refer to one another, so that no two files import each other.
// They only declare and document: each member hands its work to a file below.
import type {
  InteropObservable,
  Observable,
  OperatorFunction,
  SchedulerAction,
  SchedulerLike,
  Subscribable,
  Subscription,
} from 'rxjs';
import type { Actor } from 'xstate';
import { checkOptions, NO_OPTIONS } from './arguments/options.js';
import { check, rules } from './arguments/rules.js';
import { waitOptionRules } from './arguments/task-option-rules.js';
import { cancelWithReason } from './cancellation/cancel.js';
import { CancelRequest } from './cancellation/request.js';
import { continueWhenAll, continueWhenAny } from './fan-in/continue-when.js';
import { firstSuccess } from './fan-in/first-success.js';
import { whenEach } from './fan-in/when-each.js';
import { whenAll, whenAllSettled, whenAny, whenN } from './fan-in/when.js';
import { Fault } from './faults/fault.js';
import { actorOf } from './interop/actor.js';
import { following, OBSERVABLE_KEY, taskFrom, taskFromCallback } from './interop/from.js';
import { pipeTask, type Step } from './interop/pipe.js';
import { promiseOf, settlementOf } from './interop/promise.js';
import { progressStream, resultStream, statusStream } from './interop/streams.js';
import { createSettled } from './lifecycle/create.js';
import type { taskMachine, TaskStatus } from './lifecycle/machine.js';
import { errorOf, errorsOf, resultOf } from './lifecycle/outcome.js';
import { Status, STATUS_NAMES, Transition } from './lifecycle/table.js';
import {
  Details,
  Extras,
  Flag,
  isSettled,
  labelOf,
  requireRecord,
  TaskRecord,
  type SchedulerAdapter,
} from './lifecycle/task-record.js';
import { Context, type ContextOwner } from './running/context.js';
import { antecedentSettled, checkContinuation, continueFrom } from './running/continuation.js';
import { currentTask } from './running/execute.js';
import { launch, launchScope, prepare, startCold } from './running/launch.js';
import { clock } from './runtime/clock.js';
import { keepShapeOf } from './runtime/shapes.js';
import { givenSchedulerOf } from './scheduling/adapter.js';
import { OWN_SCHEDULER, refuseForeignWork, schedulerRule } from './scheduling/copies.js';
import { defaultAdapter, queuedByDefault } from './scheduling/default-adapter.js';
import { createDelay, createYield } from './scheduling/delay.js';
import { SubclassAdapter } from './scheduling/subclass-adapter.js';
import { TaskAction } from './scheduling/task-action.js';
import type {
  ContinuationOptions,
  FirstSuccessOptions,
  JoinOptions,
  TaskOptions,
  WaitOptions,
} from './task-options.js';

/** A task's work: any function, `async` or not. `P` is the type of the progress it reports. */
export type TaskBody<T, P = unknown> = (context: TaskContext<P>) => T | PromiseLike<T>;

/** A body that is handed something to work on: an antecedent, an item or an input. */
export type TaskFunction<A, T, P = unknown> = (
  argument: A,
  context: TaskContext<P>,
) => T | PromiseLike<T>;

/** What a body can do with its own task. The members survive destructuring. */
export interface TaskContext<P = unknown> {
  /** Aborts when the task is canceled or times out. Pass it to whatever the body waits for. */
  readonly signal: AbortSignal;
  /** The task that this body belongs to. */
  readonly task: Task<unknown>;
  /** The scheduler that runs the body, or the default one under `hideScheduler`. */
  readonly scheduler: TaskScheduler;
  /**
   * Starts a child, on the default scheduler unless given one. This task waits for the child,
   * passes a cancel on to it, and takes on its fault if nobody else observes that.
   */
  readonly spawn: <C, Q = unknown>(body: TaskBody<C, Q>, options?: TaskOptions) => Task<C, Q>;
  /** Sends a value to `task.progress$`. Does nothing once the task has settled. */
  readonly report: (progress: P) => void;
  /**
   * Adds a clean-up. Clean-ups run after the children, last in first out, and are awaited. A cancel
   * does not skip them.
   */
  readonly defer: (cleanup: () => unknown) => void;
  /** Throws `TaskCanceledError` after a cancel or a time-out. Works in a synchronous loop. */
  readonly throwIfCanceled: () => void;
}

/** What a fan-in takes: tasks or promises, in any iterable. An array literal is read as a tuple. */
export type TaskInputs = Iterable<PromiseLike<unknown>> | [];

/** The task that stands for an input: itself, or the one that wraps a promise. */
export type TaskOf<Input> = Input extends Task<unknown> ? Input : Task<Awaited<Input>>;

/** The tasks that stand for a fan-in's inputs, in order. */
export type TasksOf<Inputs> = Inputs extends readonly unknown[]
  ? { -readonly [Index in keyof Inputs]: TaskOf<Inputs[Index]> }
  : Inputs extends Iterable<infer Input>
    ? TaskOf<Input>[]
    : never;

/** The results of a fan-in's inputs, in order. */
export type ResultsOf<Inputs> = Inputs extends readonly unknown[]
  ? { -readonly [Index in keyof Inputs]: Awaited<Inputs[Index]> }
  : Inputs extends Iterable<infer Input>
    ? Awaited<Input>[]
    : never;

/** A settled input of a fan-in. The task is wrapped because `await` would unwrap a bare one. */
export interface SettledInput<Settled = Task<unknown>> {
  readonly task: Settled;
  /** Its position among the inputs. */
  readonly index: number;
}

/** The `continueWith` operator: for a stream of tasks, and for `task.pipe`. */
export interface ContinuationOperator<T, R> extends OperatorFunction<Task<T>, R> {
  /** Continues a single task. This is what `task.pipe` calls. */
  readonly continueTask: (antecedent: Task<T>) => Task<R>;
}

/** A step of `task.pipe`: an RxJS operator on the result, or `continueWith` on the task itself. */
export type PipeStep<T, R> =
  OperatorFunction<T, R> | Pick<ContinuationOperator<T, R>, 'continueTask'>;

class PublicRecord extends TaskRecord implements ContextOwner {
  createBlank(): TaskRecord {
    return createBlank();
  }

  createContext(): Context {
    return new Context(this);
  }

  adapterFor(scheduler: SchedulerLike): SchedulerAdapter {
    return scheduler === defaultScheduler
      ? defaultAdapter
      : adapterOf(TaskScheduler.from(scheduler));
  }

  settled(antecedent: TaskRecord): void {
    antecedentSettled(this, antecedent);
  }

  visibleScheduler(): TaskScheduler {
    const given = this.options.hideScheduler ? undefined : givenSchedulerOf(this);
    return given === undefined ? TaskScheduler.default : TaskScheduler.from(given);
  }
}

/** All that the type of `Task` shows of its base, so that nothing outside the core can use the rest. */
interface TaskIdentity {
  get id(): number;
  get options(): Readonly<ContinuationOptions>;
}

const TaskBase: new () => TaskIdentity = PublicRecord;

/** A task that has yet to be initialised, by one of the functions in `lifecycle/create.ts`. */
export function createBlank(...none: []): TaskRecord {
  // V8 inlines this, but neither a `super()` that leads to a class with fields nor a literal `[]`.
  return Reflect.construct(TaskRecord, none, Task) as TaskRecord;
}

/** The same object, as the core sees it. */
export function asRecord(task: Task<unknown>): TaskRecord {
  return task as unknown as TaskRecord;
}

/** The same object, as everyone else sees it. */
export function asTask<T = unknown, P = unknown>(record: TaskRecord): Task<T, P> {
  return record as unknown as Task<T, P>;
}

/**
 * Work that can be awaited like a promise, and also watched, canceled and continued.
 * `T` is its result, and `P` the progress that it reports.
 *
 * @example
 * ```ts
 * import { Task } from 'taskloom';
 *
 * const task = Task.run(({ signal }) => Task.delay(60_000, { signal }), { name: 'nap' });
 * task.status$.subscribe(console.log);
 * task.cancel('no longer needed');
 * await task.catch((error) => console.log(task.status, error));
 * ```
 */
export class Task<T, P = unknown> extends TaskBase implements Promise<T>, AsyncDisposable {
  /** Keeps the type nominal: an object of the same shape is not a task. */
  declare private readonly brand: never;
  /** Lets `from(task)` in RxJS emit the result. Unsubscribing does not cancel the task. */
  declare readonly [Symbol.observable]: () => Observable<T>;

  static {
    function observable(this: Task<unknown>): Observable<unknown> {
      return resultStream(asRecord(this));
    }
    function inspect(this: Task<unknown>): string {
      return `${labelOf(asRecord(this))} <${this.status}>`;
    }
    Object.defineProperties(Task.prototype, {
      '@@observable': { value: observable },
      [OBSERVABLE_KEY]: { value: observable },
      [Symbol.for('nodejs.util.inspect.custom')]: { value: inspect },
    });
  }

  private constructor() {
    super();
    throw new TypeError('A Task is not made with new. Use Task.run(body) or Task.create(body).');
  }

  /** The task whose body is running, up to that body's first `await`. */
  static get current(): Task<unknown> | undefined {
    const task = currentTask();
    return task && asTask(task);
  }

  /**
   * Queues `body`; it never runs inside this call. A cancel ends the task at once while it is
   * queued, and after that aborts `context.signal` and leaves the outcome to the body.
   *
   * A promise that the body returns is awaited. So is a task, whose outcome and errors become this
   * one's, so there is never a task of a task. A cancel reaches it only through the signal.
   *
   * @example
   * ```ts
   * import { Task } from 'taskloom';
   *
   * const task = Task.run(({ signal }) => fetch('https://example.com', { signal }), { timeoutMs: 5000 });
   * console.log((await task).status);
   * ```
   */
  static run<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return asTask(launch(createBlank(), 'Task.run', body, options));
  }

  /** As `run`, but the task stays `created` until `start` or `runSynchronously`. */
  static create<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return asTask(prepare(createBlank(), 'Task.create', body, options));
  }

  /**
   * As `run`, but failing fast: the body's throw, or a child's fault that nobody observes, cancels
   * the other children.
   *
   * A scope that lost work has not succeeded. It ends `canceled` if a child, or a child's child, was
   * canceled by anything at all, such as a disposed scheduler. Two things excuse that: you canceled
   * the child yourself with `child.cancel()`, or you awaited it and carried on. Awaiting does not
   * excuse a cancel of the scope itself.
   */
  static scope<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return asTask(launchScope(createBlank(), body, options));
  }

  /**
   * A task of a promise's outcome, or of an Observable's last value; it faults if there is none.
   * A cancel ends it at once: the Observable is unsubscribed, and the promise abandoned.
   */
  static from<T>(
    source: PromiseLike<T> | Observable<T> | InteropObservable<T> | Subscribable<T>,
    options?: TaskOptions,
  ): Task<Awaited<T>> {
    return asTask(taskFrom(createBlank(), source, options));
  }

  /** Calls `start` now, with a Node-style callback. A cancel ends the task at once. */
  static fromCallback<T = void>(
    start: (done: (error?: unknown, result?: T) => void) => unknown,
    options?: TaskOptions,
  ): Task<T> {
    return asTask(
      taskFromCallback(createBlank(), start as Parameters<typeof taskFromCallback>[1], options),
    );
  }

  /** A task that has succeeded, or that follows `result` if that is a promise or a task. */
  static fromResult<T = void>(result?: T): Task<Awaited<T>> {
    return asTask(following(createBlank(), result));
  }

  /** A task that has faulted. */
  static fromError<T = never>(error: unknown): Task<T> {
    return asTask(createSettled(createBlank(), Transition.Fault, Fault.of(error)));
  }

  /** A task that has been canceled. */
  static fromCanceled<T = never>(reason?: unknown): Task<T> {
    return asTask(createSettled(createBlank(), Transition.Cancel, new CancelRequest(reason)));
  }

  /** Succeeds after `ms`, which may be any length. A cancel ends it at once and frees the timer. */
  static delay(ms: number, options?: TaskOptions): Task<void> {
    return asTask(createDelay(createBlank(), ms, options));
  }

  /**
   * Succeeds on the next turn of the event loop, after other ready tasks and pending I/O. A cancel
   * ends it at once.
   */
  static yield(options?: WaitOptions): Task<void> {
    return asTask(createYield(createBlank(), options));
  }

  /**
   * Runs the bodies and gives the first success, once it has canceled and awaited the others. If
   * none succeeds it faults with all their errors. A cancel reaches every body; the task is then
   * still faulted if one had failed.
   */
  static firstSuccess<Body extends TaskBody<unknown>>(
    bodies: Iterable<Body> | readonly Body[],
    options?: FirstSuccessOptions,
  ): Task<Awaited<ReturnType<Body>>> {
    return asTask(firstSuccess(createBlank(), bodies, options));
  }

  /**
   * Waits for all. It is faulted if any is, else canceled if any is, else it gives the results in
   * order. Canceling it gives up the wait and leaves the inputs alone, as for every `when…`.
   */
  static whenAll<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: TaskOptions,
  ): Task<ResultsOf<Inputs>> {
    return asTask(whenAll(createBlank(), tasks, options));
  }

  /** Waits for all, and gives the settled tasks in order. Their faults count as observed. */
  static whenAllSettled<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: TaskOptions,
  ): Task<TasksOf<Inputs>> {
    return asTask(whenAllSettled(createBlank(), tasks, options));
  }

  /** Succeeds with the first input to settle, however it did. Throws if there are no inputs. */
  static whenAny<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: TaskOptions,
  ): Task<SettledInput<TasksOf<Inputs>[number]>> {
    return asTask(whenAny(createBlank(), tasks, options));
  }

  /**
   * Gives the first `n` results, in order of completion. Once `n` is out of reach it faults with the
   * errors so far, or is canceled if the inputs were only canceled.
   */
  static whenN<Inputs extends TaskInputs>(
    n: number,
    tasks: Inputs,
    options?: TaskOptions,
  ): Task<ResultsOf<Inputs>[number][]> {
    return asTask(whenN(createBlank(), n, tasks, options));
  }

  /** Each input as it settles, for `for await` and for RxJS. Leaving early cancels nothing. */
  static whenEach<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: WaitOptions,
  ): Observable<SettledInput<TasksOf<Inputs>[number]>> &
    AsyncIterable<SettledInput<TasksOf<Inputs>[number]>> {
    return whenEach(createBlank, tasks, options) as unknown as ReturnType<
      typeof Task.whenEach<Inputs>
    >;
  }

  /** Runs `body` on the settled tasks, once they all are. A cancel leaves them alone. */
  static continueWhenAll<Inputs extends TaskInputs, R, P = unknown>(
    tasks: Inputs,
    body: TaskFunction<TasksOf<Inputs>, R, P>,
    options?: JoinOptions,
  ): Task<R, P> {
    return asTask(continueWhenAll(createBlank(), tasks, body, options));
  }

  /** Runs `body` on the first task to settle. A cancel leaves the tasks alone. */
  static continueWhenAny<Inputs extends TaskInputs, R, P = unknown>(
    tasks: Inputs,
    body: TaskFunction<TasksOf<Inputs>[number], R, P>,
    options?: JoinOptions,
  ): Task<R, P> {
    return asTask(continueWhenAny(createBlank(), tasks, body, options));
  }

  /** Unique in this process, and rising in order of creation. */
  override get id(): number {
    return super.id;
  }

  /** The `name` option. */
  get name(): string | undefined {
    return this.options.name;
  }

  /** The `state` option. */
  get state(): unknown {
    return this.options.state;
  }

  /** A copy of the options that the task was made with. */
  override get options(): Readonly<ContinuationOptions> {
    return super.options;
  }

  /** Where the task is in its life. */
  get status(): TaskStatus {
    return STATUS_NAMES[asRecord(this).statusCode];
  }

  /** The result. Throws what `await` would, or `InvalidTaskStateError` before the task settles. */
  get result(): T {
    return resultOf(asRecord(this)) as T;
  }

  /** What `await` throws, once the task is faulted or canceled. Reading it observes the fault. */
  get error(): unknown {
    return errorOf(asRecord(this));
  }

  /**
   * The original errors, flat and each once: the body's, then the children's or inputs', then the
   * clean-ups'. Empty unless the task is faulted. Reading it observes the fault.
   */
  get errors(): readonly unknown[] {
    return errorsOf(asRecord(this));
  }

  /** The latest progress, if any has been reported. */
  get progress(): P | undefined {
    return asRecord(this).extras?.streams?.progress?.latest as P | undefined;
  }

  /** True once the task has settled, however it did. */
  get isCompleted(): boolean {
    return isSettled(asRecord(this));
  }

  /** True if the status is `ranToCompletion`. */
  get isCompletedSuccessfully(): boolean {
    return asRecord(this).statusCode === Status.RanToCompletion;
  }

  /** True if the status is `faulted`. */
  get isFaulted(): boolean {
    return asRecord(this).statusCode === Status.Faulted;
  }

  /** True if the status is `canceled`. */
  get isCanceled(): boolean {
    return asRecord(this).statusCode === Status.Canceled;
  }

  /** The present status, then each change. Completes when the task settles, and never errors. */
  get status$(): Observable<TaskStatus> {
    return statusStream(asRecord(this));
  }

  /** The latest progress, then each report. Completes when the task settles, and never errors. */
  get progress$(): Observable<P> {
    return progressStream(asRecord(this)) as Observable<P>;
  }

  /** Always `'Task'`. */
  get [Symbol.toStringTag](): string {
    return 'Task';
  }

  /** As on a promise, and it returns a native one. A cancel rejects with `TaskCanceledError`. */
  then<A = T, B = never>(
    onFulfilled?: ((result: T) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return promiseOf<T>(asRecord(this)).then(onFulfilled, onRejected);
  }

  /** As on a promise, and it returns a native one. */
  catch<B = never>(onRejected?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return promiseOf<T>(asRecord(this)).catch(onRejected);
  }

  /** As on a promise, and it returns a native one. */
  finally(onFinally?: (() => void) | null): Promise<T> {
    return promiseOf<T>(asRecord(this)).finally(onFinally);
  }

  /** Queues a `created` task, and returns it. Throws `InvalidTaskStateError` for any other. */
  start(scheduler?: SchedulerLike): this {
    startCold('Task.start', asRecord(this), scheduler, false);
    return this;
  }

  /**
   * As `start`, but runs the body inside this call, up to its first `await`. If the scheduler does
   * not allow that, the task is queued.
   */
  runSynchronously(scheduler?: SchedulerLike): this {
    startCold('Task.runSynchronously', asRecord(this), scheduler, true);
    return this;
  }

  /**
   * Requests a cancel of this task and its children. If the body has not begun, the task is canceled
   * at once; a running body decides. Does nothing after an earlier cancel, or once settled.
   */
  cancel(reason?: unknown): void {
    cancelWithReason(asRecord(this), reason, Flag.CanceledByHandle);
  }

  /** A task with this one's outcome. A cancel or a time-out gives up only the wait. */
  wait(options?: WaitOptions): Task<T> {
    const checked = checkOptions('Task.wait', options, waitOptionRules);
    return asTask(following(createBlank(), this, isSettled(asRecord(this)) ? NO_OPTIONS : checked));
  }

  /** Runs `body` on this task once it has settled. Canceling the continuation leaves this one be. */
  continueWith<R, Q = unknown>(
    body: TaskFunction<Task<T, P>, R, Q>,
    options?: ContinuationOptions,
  ): Task<R, Q> {
    return asTask(
      continueFrom(asRecord(this), body, checkContinuation('Task.continueWith', body, options)),
    );
  }

  /**
   * Sends the result through RxJS operators, and gives a task of the last value. Canceling that
   * unsubscribes, cancels the continuations among the steps, and leaves this task alone.
   */
  pipe(): Task<T>;
  pipe<A>(a: PipeStep<T, A>): Task<Awaited<A>>;
  pipe<A, B>(a: PipeStep<T, A>, b: PipeStep<A, B>): Task<Awaited<B>>;
  pipe<A, B, C>(a: PipeStep<T, A>, b: PipeStep<A, B>, c: PipeStep<B, C>): Task<Awaited<C>>;
  pipe<A, B, C, D>(
    a: PipeStep<T, A>,
    b: PipeStep<A, B>,
    c: PipeStep<B, C>,
    d: PipeStep<C, D>,
  ): Task<Awaited<D>>;
  pipe<A, B, C, D, E>(
    a: PipeStep<T, A>,
    b: PipeStep<A, B>,
    c: PipeStep<B, C>,
    d: PipeStep<C, D>,
    e: PipeStep<D, E>,
  ): Task<Awaited<E>>;
  pipe<A, B, C, D, E, F>(
    a: PipeStep<T, A>,
    b: PipeStep<A, B>,
    c: PipeStep<B, C>,
    d: PipeStep<C, D>,
    e: PipeStep<D, E>,
    f: PipeStep<E, F>,
  ): Task<Awaited<F>>;
  pipe<A, B, C, D, E, F>(
    a: PipeStep<T, A>,
    b: PipeStep<A, B>,
    c: PipeStep<B, C>,
    d: PipeStep<C, D>,
    e: PipeStep<D, E>,
    f: PipeStep<E, F>,
    ...rest: PipeStep<never, unknown>[]
  ): Task<unknown>;
  pipe(...steps: PipeStep<never, unknown>[]): Task<unknown> {
    return asTask(pipeTask(asRecord(this), steps as Step[]));
  }

  /**
   * A started actor of `taskMachine` that follows this task. Sending it `{ type: 'cancel' }` calls
   * `cancel`; stopping it only stops the following. Its `output` is the task's result. After a fault
   * or a cancel it is the task itself, so that XState's `toPromise` rejects as `await task` does.
   */
  toActor(): Actor<typeof taskMachine> {
    return actorOf(asRecord(this));
  }

  /** Cancels the task and waits for it. It never throws, so a fault goes to the report. */
  [Symbol.asyncDispose](): Promise<void> {
    this.cancel();
    return settlementOf(asRecord(this));
  }
}

const rxSchedulers = new WeakMap<SchedulerLike, TaskScheduler>();
let lastSchedulerId = 0;
let defaultScheduler: TaskScheduler | undefined;
let adapterOf: (scheduler: TaskScheduler) => SchedulerAdapter;

/**
 * Decides when bodies run. Subclass it to write your own: take tasks in `queueTask`, and call
 * `execute` on each when its time has come. Every one is also an RxJS scheduler.
 *
 * @example
 * ```ts
 * import { Task, TaskScheduler } from 'taskloom';
 *
 * class AfterTimers extends TaskScheduler {
 *   protected queueTask(task: Task<unknown>): void {
 *     setTimeout(() => void this.execute(task));
 *   }
 * }
 *
 * console.log(await Task.run(() => 'later', { scheduler: new AfterTimers() }));
 * ```
 */
export abstract class TaskScheduler implements SchedulerLike {
  /** Unique in this process. */
  readonly id: number = ++lastSchedulerId;
  readonly #adapter: SubclassAdapter = new SubclassAdapter(
    {
      readsOptions: () => !(this instanceof RxScheduler),
      keepsOwnTime: () => this.schedule !== TaskScheduler.prototype.schedule,
      queueTask: (task) => this.queueTask(asTask(task)),
      tryDequeue: (task) => this.tryDequeue(asTask(task)),
      tryExecuteInline: (task) => this.tryExecuteInline(asTask(task)),
    },
    this.scheduledTasks === TaskScheduler.prototype.scheduledTasks ? new Set() : undefined,
  );
  readonly #actionOptions: TaskOptions;

  static {
    adapterOf = (scheduler) => scheduler.#adapter;
    Object.defineProperty(TaskScheduler.prototype, OWN_SCHEDULER, {});
    // Vue's `reactive` leaves an object with a tag alone. A proxy could not reach the private fields.
    Object.defineProperty(TaskScheduler.prototype, Symbol.toStringTag, {
      get(this: object) {
        return this.constructor.name || 'TaskScheduler';
      },
      configurable: true,
    });
  }

  constructor() {
    this.#actionOptions = Object.freeze({ name: 'RxJS action', scheduler: this });
  }

  /** Runs bodies in microtasks, in order, and lets timers and I/O in about every 10 ms. */
  static get default(): TaskScheduler {
    return (defaultScheduler ??= new DefaultScheduler());
  }

  /** The scheduler of the running body, up to its first `await`. Otherwise the default. */
  static get current(): TaskScheduler {
    return (currentTask() as PublicRecord | undefined)?.visibleScheduler() ?? TaskScheduler.default;
  }

  /**
   * Runs tasks on an RxJS scheduler. The same scheduler always gives the same object. Throws
   * `TaskSchedulerError` for a scheduler from another version of this package.
   */
  static from(scheduler: SchedulerLike): TaskScheduler {
    if (scheduler instanceof TaskScheduler) return scheduler;
    let wrapper = rxSchedulers.get(scheduler);
    if (wrapper !== undefined) return wrapper;
    check('TaskScheduler.from', 'scheduler', scheduler, schedulerRule);
    rxSchedulers.set(scheduler, (wrapper = new RxScheduler(scheduler)));
    return wrapper;
  }

  /** The most bodies that it runs at once. Default: `Infinity`. */
  get maximumConcurrency(): number {
    return Infinity;
  }

  /** A snapshot of the tasks that are waiting to run here. */
  scheduledTasks(): Task<unknown>[] {
    return [...(this.#adapter.queued ?? [])].map(asTask);
  }

  /** Milliseconds since 1970, on the library's clock. */
  now(): number {
    return clock.now();
  }

  /** For RxJS: runs `work` as a task after `delay` milliseconds. Unsubscribing cancels it. */
  schedule<S>(
    work: (this: SchedulerAction<S>, state: S) => void,
    delay?: number,
    state?: S,
  ): Subscription {
    check('TaskScheduler.schedule', 'work', work, rules.function);
    refuseForeignWork(work);
    return new TaskAction(createBlank, this.#actionOptions, work).schedule(state, delay);
  }

  /** Takes a task, to `execute` it later. A throw faults the task with `TaskSchedulerError`. */
  protected abstract queueTask(task: Task<unknown>): void;

  /**
   * Told that a queued task was canceled; returns whether it left the queue. Default: false, which
   * is safe, as `execute` skips a canceled task.
   */
  protected tryDequeue(_task: Task<unknown>): boolean {
    return false;
  }

  /**
   * Offered a task that asks to run inline. To accept, call `execute` and return true. Default:
   * false, and the task is queued.
   */
  protected tryExecuteInline(_task: Task<unknown>): boolean {
    return false;
  }

  /**
   * Runs the task's body, unless it has been canceled or has run already. The promise resolves when
   * the body has ended, however it did, and never rejects.
   */
  protected execute(task: Task<unknown>): Promise<void> {
    return this.#adapter.execute(requireRecord('TaskScheduler.execute', task));
  }
}

class DefaultScheduler extends TaskScheduler {
  override scheduledTasks(): Task<unknown>[] {
    return queuedByDefault().map(asTask);
  }

  protected override queueTask(task: Task<unknown>): void {
    defaultAdapter.queue(asRecord(task));
  }
}

class RxScheduler extends TaskScheduler {
  readonly #inner: SchedulerLike;
  readonly #actions = new WeakMap<Task<unknown>, Subscription>();

  constructor(inner: SchedulerLike) {
    super();
    this.#inner = inner;
  }

  override now(): number {
    return this.#inner.now();
  }

  override schedule<S>(
    work: (this: SchedulerAction<S>, state: S) => void,
    delay = 0,
    state?: S,
  ): Subscription {
    return this.#inner.schedule(work, delay, state as S);
  }

  protected override queueTask(task: Task<unknown>): void {
    const run = (): void => {
      void this.execute(task);
      this.#actions.delete(task);
    };
    this.#actions.set(task, this.#inner.schedule(run, 0));
  }

  protected override tryDequeue(task: Task<unknown>): boolean {
    this.#actions.get(task)?.unsubscribe();
    return this.#actions.delete(task);
  }
}

const specimen = createBlank();
[specimen, specimen.createContext() as Context, new Details(NO_OPTIONS), new Extras()].forEach(
  keepShapeOf,
);
