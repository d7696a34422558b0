import type { Task, TaskOptions } from '../core/index.js';

/**
 * A handler's second argument. The members survive destructuring. `P` is the type of the progress
 * it reports.
 *
 * @example
 * ```ts
 * import type { HandlerContext } from 'taskloom';
 *
 * export function noise(length: number, { report, throwIfCanceled, transfer }: HandlerContext<number>) {
 *   const samples = new Float32Array(length);
 *   for (let index = 0; index < length; index++) {
 *     throwIfCanceled();
 *     if (index % 100_000 === 0) report(index / length);
 *     samples[index] = Math.random();
 *   }
 *   return transfer(samples);
 * }
 * ```
 */
export interface HandlerContext<P = unknown> extends OptionalToSupply<TransferContext> {
  /** Aborts when the task is canceled or times out. Pass it to whatever the handler waits for. */
  readonly signal: AbortSignal;
  /**
   * Sends a copy of a value to the caller's `task.progress$`. Throws if it cannot be copied.
   *
   * A worker that is too far ahead of its caller is paused here: a thread at 1,024 unread reports
   * and writes to the console, and a process when its pipe is full. A Web Worker is paused like a
   * thread on a cross-origin-isolated page. Elsewhere its reports pile up without limit.
   */
  readonly report: (progress: P) => void;
  /** Throws `TaskCanceledError` after a cancel or a time-out. */
  readonly throwIfCanceled: () => void;
}

interface TransferContext {
  /**
   * Marks the `ArrayBuffer`s and typed arrays anywhere in `value`, and returns `value`. When the
   * handler returns or reports them, they are moved instead of copied, and it can no longer use
   * them. A typed array that shows only part of its buffer is still copied. So are bytes on their
   * way to another process or machine.
   *
   * Every executor supplies it. A context that you build by hand, or a task's, may leave it out.
   */
  readonly transfer: <T>(value: T) => T;
}

// Whoever builds the object may leave these members out, yet whoever reads them need not check for
// `undefined`: TypeScript does not add that to an optional member whose type already has `void` in it.
type OptionalToSupply<Members> = {
  [Key in keyof Partial<Members>]: Members[Key] | (Members[Key] & void);
};

/**
 * Options for one call of a handler.
 *
 * - `signal` cancels the call when it aborts.
 * - `timeoutMs` counts from the handler's start, so time in a queue or spent starting a worker is free.
 * - `priority` (default 0) orders a queue: higher goes first, and ties go in order of arrival.
 * - `longRunning` (default `false`) gives the call a worker of its own, beyond a pool's `size`.
 * - `name` defaults to the handler's. The others are as for any task.
 *
 * `scheduler`, `key` and `weight` are refused, as the executor decides when a handler runs. To limit
 * calls by rate or by key, make them from a task on a `LimitedScheduler`.
 */
export type RunOptions = Pick<
  TaskOptions,
  | 'name'
  | 'signal'
  | 'timeoutMs'
  | 'state'
  | 'priority'
  | 'longRunning'
  | 'runContinuationsAsynchronously'
>;

/** The names of a module's functions. */
export type HandlerName<Handlers> = string &
  {
    [Name in keyof Handlers]: Handlers[Name] extends (input: never, context: never) => unknown
      ? Name
      : never;
  }[keyof Handlers];

/** What follows the name in `run`. The input may be left out where `undefined` would do. */
export type RunArguments<Handler, Options = RunOptions> = Handler extends (
  input: infer Input,
  context: never,
) => unknown
  ? undefined extends Input
    ? [input?: Input, options?: Options]
    : [input: Input, options?: Options]
  : never;

/** The task that stands for one call of a handler. */
export type HandlerTask<Handler> = Handler extends (
  input: never,
  context: infer Context,
) => infer Output
  ? Task<Awaited<Output>, Context extends { report: (progress: infer P) => void } ? P : unknown>
  : never;

// The default for `Handlers` has no alias, which a user's declaration files would have to name.
/**
 * Runs named handlers: here, on other threads or processes, or on other machines. A handler is an
 * exported `(input, context) => output`, and `Handlers` is the type of its module. The
 * functions of an object that is the default export, or `module.exports`, count too.
 *
 * Values are copied with their cycles and shared references. Of a typed array, only the bytes that
 * it shows are copied. An own key named `__proto__` is refused.
 *
 * An error from a worker keeps its name, message, own fields, cause chain and stack. Built-in errors
 * keep their class, and so do `TaskCanceledError`, `TaskTimeoutError`, `TaskSchedulerError`,
 * `InvalidTaskStateError`, `AggregateTaskError`, `ChannelClosedError` and `PipelineOverflowError`.
 * Any other arrives as the nearest of those. A field that cannot be copied becomes a note such as
 * `[not copied: a Socket]`, as does whatever lies more than 200 causes or levels deep. A thrown
 * instance that is not an `Error` arrives as a plain object with its fields.
 *
 * @example
 * ```ts
 * import { LocalExecutor, Task, type Executor } from 'taskloom';
 *
 * const handlers = { double: (n: number) => n * 2 };
 *
 * function doubleAll(executor: Executor<typeof handlers>, numbers: number[]) {
 *   return Task.whenAll(numbers.map((n) => executor.run('double', n)));
 * }
 *
 * console.log(await doubleAll(new LocalExecutor(handlers), [1, 2])); // [2, 4]
 * ```
 */
export interface Executor<Handlers = Record<string, (input: unknown) => unknown>> {
  /**
   * Calls a handler with a copy of `input`, and gives a task for a copy of its output. An unknown
   * name, or a value that cannot be copied, faults that task. A cancel ends a call that has not
   * begun, and otherwise aborts the handler's signal. `timeoutMs` counts from the handler's start.
   */
  run<Name extends HandlerName<Handlers>>(
    name: Name,
    ...rest: RunArguments<Handlers[Name]>
  ): HandlerTask<Handlers[Name]>;
}
