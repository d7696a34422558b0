import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { TaskCanceledError } from '../core/index.js';

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;
/** Shells report a death by signal as this plus the signal's number. */
const SIGNAL_EXIT_BASE = 128;
/** In a terminal, one Ctrl-C arrives twice if a parent such as npm passes it on. */
const ECHO_MS = 100;

let shared: AbortSignal | undefined;

/**
 * A signal that aborts on the first SIGINT or SIGTERM. A second one exits at once, with code 130 or
 * 143. The reason is a `TaskCanceledError` whose `cause` is `'SIGINT'` or `'SIGTERM'`.
 *
 * In a terminal, a repeat within 100 ms of a Ctrl-C does not count, as npm delivers one twice.
 * Every call gives the same signal, and it does not keep the program alive.
 *
 * @example
 * ```ts
 * import { Task } from 'taskloom';
 * import { shutdownSignal } from 'taskloom/node';
 *
 * const work = Task.run(({ signal }) => Task.delay(60_000, { signal }), { signal: shutdownSignal() });
 * await work.catch(() => console.log('Stopped early.'));
 * ```
 */
export function shutdownSignal(): AbortSignal {
  return (shared ??= listen());
}

function listen(): AbortSignal {
  const controller = new AbortController();
  let echoesUntil = 0;
  for (const name of SIGNALS) {
    process.on(name, () => {
      if (!controller.signal.aborted) {
        controller.abort(new TaskCanceledError(`The process received ${name}.`, { cause: name }));
        if (name === 'SIGINT' && [0, 1, 2].some(isatty)) echoesUntil = performance.now() + ECHO_MS;
      } else if (performance.now() >= echoesUntil) {
        process.exit(SIGNAL_EXIT_BASE + constants.signals[name]);
      }
    });
  }
  return controller.signal;
}
