/** The fault of a task whose worker ended under it: by `process.exit()`, a signal or lack of memory. */
export class WorkerExitError extends Error {
  override readonly name = 'WorkerExitError';
  /** The worker's exit code, unless a signal ended it. */
  readonly exitCode: number | undefined;
  /** The signal that ended a process, such as `'SIGKILL'`. */
  readonly signal: string | undefined;

  constructor(
    message: string,
    options?: ErrorOptions & { exitCode?: number | undefined; signal?: string | undefined },
  ) {
    super(message, options);
    this.exitCode = options?.exitCode;
    this.signal = options?.signal;
  }
}
