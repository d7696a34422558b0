import { isError } from '../../serialization/index.js';

const STOP_SIGNALS: readonly unknown[] = ['SIGTERM', 'SIGINT', 'SIGHUP'];
/** What a process exits with by custom, when it has handled one of those. */
const STOP_EXIT_CODES: readonly unknown[] = [143, 130, 129];
const MOST_CAUSES = 8;

/** Whether an error, or a cause of it, is of a process that a signal from outside asked to stop. */
export function tellsOfStopSignal(thrown: unknown): boolean {
  for (let depth = 0; depth < MOST_CAUSES && isError(thrown); depth++, thrown = thrown.cause) {
    const { signal, exitCode, code, status, killed } = thrown as unknown as Record<string, unknown>;
    // The handler ended the process itself, as after a time-out.
    if (killed === true || code === 'ETIMEDOUT' || code === 'ENOBUFS') return false;
    if (STOP_SIGNALS.includes(signal)) return true;
    // Node's `exec` gives the exit code as `code`, and `execSync` as `status`.
    if ([exitCode, code, status].some((each) => STOP_EXIT_CODES.includes(each))) return true;
  }
  return false;
}
