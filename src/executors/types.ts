import type { Task, TaskOptions } from '../core/index.js';

/**
 * A handler's second argument. The members survive destructuring. `P` is the type of the progress
 * it reports.
 */
export interface HandlerContext<P = unknown> {
  /** Aborts when the task is canceled or times out. Pass it to whatever the handler waits for. */
  readonly signal: AbortSignal;
  /** Sends a copy of a value to the caller's `task.progress$`. Throws if it cannot be copied. */
  readonly report: (progress: P) => void;
  /** Throws `TaskCanceledError` after a cancel or a time-out. */
  readonly throwIfCanceled: () => void;
  /**
   * Marks the `ArrayBuffer`s and typed arrays anywhere in `value`, and returns `value`. When the
   * handler returns or reports them, they are moved instead of copied, and it can no longer use
   * them. A typed array that shows only part of its buffer is still copied.
   */
  readonly transfer: <T>(value: T) => T;
}

/** Options for one call of a handler. `name` defaults to the handler's. */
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
 * exported `(input, context) => output`, and `Handlers` is the type of its module.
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
