/// <reference lib="esnext.disposable" preserve="true" />
import type { InteropObservable, Observable, SchedulerLike, Subscribable } from 'rxjs';
import type { Actor } from 'xstate';
import { checkOptions, NO_OPTIONS } from './arguments/options.js';
import { waitOptionRules } from './arguments/task-options.js';
import { cancelWithReason } from './cancellation/cancel.js';
import { CancelRequest } from './cancellation/request.js';
import { continueWhenAll, continueWhenAny } from './fan-in/continue-when.js';
import { firstSuccess, type FirstSuccessOptions } from './fan-in/first-success.js';
import { whenEach } from './fan-in/when-each.js';
import { whenAll, whenAllSettled, whenAny, whenN } from './fan-in/when.js';
import { Fault } from './faults/fault.js';
import { actorOf } from './interop/actor.js';
import { cellFrom, cellFromCallback, following, OBSERVABLE_KEY } from './interop/from.js';
import { pipeCell, type PipeStep } from './interop/pipe.js';
import { progressStream, resultStream, statusStream } from './interop/streams.js';
import { createCell, extrasOf, isSettled, type Cell } from './lifecycle/cell.js';
import { createSettled } from './lifecycle/create.js';
import { faces, labelOf, taskOf } from './lifecycle/face.js';
import type { taskMachine, TaskStatus } from './lifecycle/machine.js';
import { errorOf, errorsOf, promiseOf, resultOf, settlementOf } from './lifecycle/outcome.js';
import { Move, Status, STATUS_NAMES } from './lifecycle/table.js';
import { Context } from './running/context.js';
import { checkContinuation, continueFrom } from './running/continuation.js';
import { currentCell } from './running/execute.js';
import { launch, launchScope, prepare, startCold } from './running/launch.js';
import { keepShapeOf } from './runtime/shapes.js';
import { createDelay, createYield } from './scheduling/delay.js';
import type {
  ContinuationOptions,
  JoinOptions,
  ResultsOf,
  SettledInput,
  TaskBody,
  TaskFunction,
  TaskInputs,
  TaskOptions,
  TasksOf,
  WaitOptions,
} from './types.js';

const BY_THE_LIBRARY: object = {};

/**
 * Work that can be awaited like a promise, and also watched, canceled and continued.
 * `T` is its result, and `P` the progress that it reports.
 */
export class Task<T, P = unknown> implements Promise<T>, AsyncDisposable {
  readonly #cell: Cell;
  /** Lets `from(task)` in RxJS emit the result. Unsubscribing does not cancel the task. */
  declare readonly [Symbol.observable]: () => Observable<T>;

  static {
    faces.createTask = (cell) => new Task(BY_THE_LIBRARY, cell);
    faces.createContext = (cell) => new Context(cell);
    faces.cellOf = (value) =>
      typeof value === 'object' && value !== null && #cell in value ? value.#cell : undefined;
    const specimen = createCell(NO_OPTIONS);
    [taskOf(specimen), new Context(specimen), extrasOf(specimen)].forEach(keepShapeOf);
    function observable(this: Task<unknown>): Observable<unknown> {
      return resultStream(this.#cell);
    }
    function inspect(this: Task<unknown>): string {
      return `${labelOf(this.#cell)} <${this.status}>`;
    }
    Object.defineProperties(Task.prototype, {
      '@@observable': { value: observable },
      [OBSERVABLE_KEY]: { value: observable },
      [Symbol.for('nodejs.util.inspect.custom')]: { value: inspect },
    });
  }

  private constructor(maker: unknown, cell: Cell) {
    if (maker !== BY_THE_LIBRARY) {
      throw new TypeError('A Task is not made with new. Use Task.run(body) or Task.create(body).');
    }
    this.#cell = cell;
  }

  /** The task whose body is running, up to that body's first `await`. */
  static get current(): Task<unknown> | undefined {
    const cell = currentCell();
    return cell && taskOf(cell);
  }

  /**
   * Queues `body`; it never runs inside this call. A cancel ends the task at once while it is
   * queued, and after that aborts `context.signal` and leaves the outcome to the body.
   */
  static run<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return taskOf(launch('Task.run', body, options));
  }

  /** As `run`, but the task stays `created` until `start` or `runSynchronously`. */
  static create<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return taskOf(prepare('Task.create', body, options));
  }

  /**
   * As `run`, but failing fast: the body's throw, or a child's fault that nobody observes, cancels
   * the other children. A cancel from outside that costs it a child makes it `canceled`.
   */
  static scope<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return taskOf(launchScope(body, options));
  }

  /**
   * A task of a promise's outcome, or of an Observable's last value; it faults if there is none.
   * A cancel ends it at once: the Observable is unsubscribed, and the promise abandoned.
   */
  static from<T>(
    source: PromiseLike<T> | Observable<T> | InteropObservable<T> | Subscribable<T>,
    options?: TaskOptions,
  ): Task<Awaited<T>> {
    return taskOf(cellFrom(source, options));
  }

  /** Calls `start` now, with a Node-style callback. A cancel ends the task at once. */
  static fromCallback<T = void>(
    start: (done: (error?: unknown, result?: T) => void) => unknown,
    options?: TaskOptions,
  ): Task<T> {
    return taskOf(cellFromCallback(start as Parameters<typeof cellFromCallback>[0], options));
  }

  /** A task that has succeeded, or that follows `result` if that is a promise or a task. */
  static fromResult<T = void>(result?: T): Task<Awaited<T>> {
    return taskOf(following(result));
  }

  /** A task that has faulted. */
  static fromError<T = never>(error: unknown): Task<T> {
    return taskOf(createSettled(Move.Fault, Fault.of(error)));
  }

  /** A task that has been canceled. */
  static fromCanceled<T = never>(reason?: unknown): Task<T> {
    return taskOf(createSettled(Move.Cancel, new CancelRequest(reason)));
  }

  /** Succeeds after `ms`, which may be any length. A cancel ends it at once and frees the timer. */
  static delay(ms: number, options?: TaskOptions): Task<void> {
    return taskOf(createDelay(ms, options));
  }

  /**
   * Succeeds on the next turn of the event loop, after other ready tasks and pending I/O. A cancel
   * ends it at once.
   */
  static yield(options?: WaitOptions): Task<void> {
    return taskOf(createYield(options));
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
    return taskOf(firstSuccess(bodies, options));
  }

  /**
   * Waits for all. It is faulted if any is, else canceled if any is, else it gives the results in
   * order. Canceling it gives up the wait and leaves the inputs alone, as for every `when…`.
   */
  static whenAll<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: TaskOptions,
  ): Task<ResultsOf<Inputs>> {
    return taskOf(whenAll(tasks, options));
  }

  /** Waits for all, and gives the settled tasks in order. Their faults count as observed. */
  static whenAllSettled<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: TaskOptions,
  ): Task<TasksOf<Inputs>> {
    return taskOf(whenAllSettled(tasks, options));
  }

  /** Succeeds with the first input to settle, however it did. Throws if there are no inputs. */
  static whenAny<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: TaskOptions,
  ): Task<SettledInput<TasksOf<Inputs>[number]>> {
    return taskOf(whenAny(tasks, options));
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
    return taskOf(whenN(n, tasks, options));
  }

  /** Each input as it settles, for `for await` and for RxJS. Leaving early cancels nothing. */
  static whenEach<Inputs extends TaskInputs>(
    tasks: Inputs,
    options?: WaitOptions,
  ): Observable<SettledInput<TasksOf<Inputs>[number]>> &
    AsyncIterable<SettledInput<TasksOf<Inputs>[number]>> {
    return whenEach(tasks, options) as ReturnType<typeof Task.whenEach<Inputs>>;
  }

  /** Runs `body` on the settled tasks, once they all are. A cancel leaves them alone. */
  static continueWhenAll<Inputs extends TaskInputs, R, P = unknown>(
    tasks: Inputs,
    body: TaskFunction<TasksOf<Inputs>, R, P>,
    options?: JoinOptions,
  ): Task<R, P> {
    return taskOf(continueWhenAll(tasks, body, options));
  }

  /** Runs `body` on the first task to settle. A cancel leaves the tasks alone. */
  static continueWhenAny<Inputs extends TaskInputs, R, P = unknown>(
    tasks: Inputs,
    body: TaskFunction<TasksOf<Inputs>[number], R, P>,
    options?: JoinOptions,
  ): Task<R, P> {
    return taskOf(continueWhenAny(tasks, body, options));
  }

  /** Unique in this process, and rising in order of creation. */
  get id(): number {
    return this.#cell.id;
  }

  /** The `name` option. */
  get name(): string | undefined {
    return this.#cell.options.name;
  }

  /** The `state` option. */
  get state(): unknown {
    return this.#cell.options.state;
  }

  /** A copy of the options that the task was made with. */
  get options(): Readonly<ContinuationOptions> {
    return this.#cell.options;
  }

  /** Where the task is in its life. */
  get status(): TaskStatus {
    return STATUS_NAMES[this.#cell.status];
  }

  /** The result. Throws what `await` would, or `InvalidTaskStateError` before the task settles. */
  get result(): T {
    return resultOf(this.#cell) as T;
  }

  /** What `await` throws, once the task is faulted or canceled. Reading it observes the fault. */
  get error(): unknown {
    return errorOf(this.#cell);
  }

  /**
   * The original errors, flat and each once: the body's, then the children's or inputs', then the
   * clean-ups'. Empty unless the task is faulted. Reading it observes the fault.
   */
  get errors(): readonly unknown[] {
    return errorsOf(this.#cell);
  }

  /** The latest progress, if any has been reported. */
  get progress(): P | undefined {
    return this.#cell.extras?.progress?.latest as P | undefined;
  }

  /** True once the task has settled, however it did. */
  get isCompleted(): boolean {
    return isSettled(this.#cell);
  }

  /** True if the status is `ranToCompletion`. */
  get isCompletedSuccessfully(): boolean {
    return this.#cell.status === Status.RanToCompletion;
  }

  /** True if the status is `faulted`. */
  get isFaulted(): boolean {
    return this.#cell.status === Status.Faulted;
  }

  /** True if the status is `canceled`. */
  get isCanceled(): boolean {
    return this.#cell.status === Status.Canceled;
  }

  /** The present status, then each change. Completes when the task settles, and never errors. */
  get status$(): Observable<TaskStatus> {
    return statusStream(this.#cell);
  }

  /** The latest progress, then each report. Completes when the task settles, and never errors. */
  get progress$(): Observable<P> {
    return progressStream(this.#cell);
  }

  get [Symbol.toStringTag](): string {
    return 'Task';
  }

  /** As on a promise, and it returns a native one. A cancel rejects with `TaskCanceledError`. */
  then<A = T, B = never>(
    onFulfilled?: ((result: T) => A | PromiseLike<A>) | null,
    onRejected?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return promiseOf<T>(this.#cell).then(onFulfilled, onRejected);
  }

  /** As on a promise, and it returns a native one. */
  catch<B = never>(onRejected?: ((error: unknown) => B | PromiseLike<B>) | null): Promise<T | B> {
    return promiseOf<T>(this.#cell).catch(onRejected);
  }

  /** As on a promise, and it returns a native one. */
  finally(onFinally?: (() => void) | null): Promise<T> {
    return promiseOf<T>(this.#cell).finally(onFinally);
  }

  /** Queues a `created` task, and returns it. Throws `InvalidTaskStateError` for any other. */
  start(scheduler?: SchedulerLike): this {
    startCold('Task.start', this.#cell, scheduler, false);
    return this;
  }

  /**
   * As `start`, but runs the body inside this call, up to its first `await`. If the scheduler does
   * not allow that, the task is queued.
   */
  runSynchronously(scheduler?: SchedulerLike): this {
    startCold('Task.runSynchronously', this.#cell, scheduler, true);
    return this;
  }

  /**
   * Requests a cancel of this task and its children. If the body has not begun, the task is canceled
   * at once; a running body decides. Does nothing after an earlier cancel, or once settled.
   */
  cancel(reason?: unknown): void {
    cancelWithReason(this.#cell, reason);
  }

  /** A task with this one's outcome. A cancel or a time-out gives up only the wait. */
  wait(options?: WaitOptions): Task<T> {
    const checked = checkOptions('Task.wait', options, waitOptionRules);
    return taskOf(following(this, isSettled(this.#cell) ? NO_OPTIONS : checked));
  }

  /** Runs `body` on this task once it has settled. Canceling the continuation leaves this one be. */
  continueWith<R, Q = unknown>(
    body: TaskFunction<Task<T, P>, R, Q>,
    options?: ContinuationOptions,
  ): Task<R, Q> {
    return taskOf(
      continueFrom(this.#cell, body, checkContinuation('Task.continueWith', body, options)),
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
    return taskOf(pipeCell(this.#cell, steps as PipeStep<unknown, unknown>[]));
  }

  /**
   * A started actor of `taskMachine` that follows this task. Sending it `{ type: 'cancel' }` calls
   * `cancel`; stopping it only stops the following.
   */
  toActor(): Actor<typeof taskMachine> {
    return actorOf(this.#cell);
  }

  /** Cancels the task and waits for it. It never throws, so a fault goes to the report. */
  [Symbol.asyncDispose](): Promise<void> {
    this.cancel();
    return settlementOf(this.#cell);
  }
}
