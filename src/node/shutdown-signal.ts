import { constants } from 'node:os';
import { TaskCanceledError } from '../core/index.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Shells report a death by signal as this plus the signal's number. */
const SIGNAL_EXIT_BASE = 128;

let shared: AbortSignal | undefined;

/**
 * A signal that aborts on the first SIGINT or SIGTERM. A second one exits at once, with code 130 or
 * 143. The reason is a `TaskCanceledError` whose `cause` is `'SIGINT'` or `'SIGTERM'`.
 *
 * Every call gives the same signal, and it does not keep the program alive.
 */
export function shutdownSignal(): AbortSignal {
  return (shared ??= listen());
}

function listen(): AbortSignal {
  const controller = new AbortController();
  for (const name of SIGNALS) {
    process.on(name, () => {
      if (controller.signal.aborted) process.exit(SIGNAL_EXIT_BASE + constants.signals[name]);
      controller.abort(new TaskCanceledError(`The process received ${name}.`, { cause: name }));
    });
  }
  return controller.signal;
}
