import type { WorkerExit } from './platform.js';

/**
 * The fault of a call whose worker ended under it: by `process.exit()`, by a signal, or for lack of
 * memory. The pool starts another worker for the next call.
 */
export class WorkerExitError extends Error {
  /** Always `'WorkerExitError'`. */
  override readonly name = 'WorkerExitError';
  /** The worker's exit code, unless a signal ended it. */
  readonly exitCode: number | undefined;
  /** The signal that ended a process, such as `'SIGKILL'`. */
  readonly signal: string | undefined;

  /** A pool makes these errors. Make one yourself only in a test. */
  constructor(
    message: string,
    options?: ErrorOptions & { exitCode?: number | undefined; signal?: string | undefined },
  ) {
    super(message, options);
    this.exitCode = options?.exitCode;
    this.signal = options?.signal;
  }
}

/** `activity` completes "… while". */
export function exitErrorOf(
  label: string,
  activity: string,
  { exitCode, signal, cause, hint }: WorkerExit,
): WorkerExitError {
  const how = signal === undefined ? `exited with code ${exitCode}` : `was ended by ${signal}`;
  const sentences = [`The ${label} ${how} while ${activity}.`, hint ?? cause?.message];
  return new WorkerExitError(sentences.filter(Boolean).join(' '), {
    exitCode,
    signal,
    ...(cause && { cause }),
  });
}
