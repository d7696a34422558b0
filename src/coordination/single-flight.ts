import {
  checkBody,
  checkOptions,
  clock,
  createCall,
  GiveWayCounter,
  rules,
  shareBetweenRequests,
  startTask,
  Task,
  taskOptionRules,
  waitOptionRules,
  whenSettled,
  type TaskBody,
  type TaskOptions,
  type WaitOptions,
} from '../core/index.js';
import { NEEDS_SCHEDULER, warnOfSchedulerOptions } from './unused-options.js';

/** Options for `singleFlight`. Those of a task apply to each run. */
export interface SingleFlightOptions extends TaskOptions {
  /**
   * How long a result is reused after its run. With `Infinity` the first result is kept. On Linux
   * and in some browsers, the time that the machine sleeps does not count. Default: 0.
   */
  cacheMs?: number | undefined;
}

/**
 * Returns a function that runs `body`, or joins the run that is under way. A fault or a cancel is
 * never cached: the next call runs it again. A caller's cancel or time-out gives up only that
 * caller's wait; to cancel the run itself, pass `signal` here.
 *
 * @example
 * ```ts
 * import { singleFlight } from 'taskloom';
 *
 * let connects = 0;
 * const connect = singleFlight(async () => ({ id: ++connects }), { cacheMs: Infinity });
 * await Promise.all([connect(), connect()]);
 * console.log(connects); // 1
 * ```
 */
export function singleFlight<T>(
  body: TaskBody<T>,
  options?: SingleFlightOptions,
): (options?: WaitOptions) => Task<T> {
  checkBody('singleFlight', body);
  const { cacheMs = 0, ...taskOptions } = checkOptions('singleFlight', options, {
    ...taskOptionRules,
    cacheMs: rules.durationMs,
  });
  warnOfSchedulerOptions('singleFlight', taskOptions, {
    key: 'To share one run for each key, keep a singleFlight for each in a Map',
    priority: NEEDS_SCHEDULER,
  });
  shareBetweenRequests();
  const calls = new GiveWayCounter();
  let shared: Task<T> | undefined;
  let expiresAt = Infinity;

  function start(): Task<T> {
    const run = (shared = createCall(
      (_, context) => body(context),
      undefined,
      taskOptions,
    ) as Task<T>);
    expiresAt = Infinity;
    whenSettled(run, {
      settled() {
        if (shared !== run) return;
        if (run.isCompletedSuccessfully && cacheMs > 0) expiresAt = clock.elapsed() + cacheMs;
        else shared = undefined;
      },
    });
    if (!run.isCompleted) startTask(run, false);
    return run;
  }

  return (waitOptions) => {
    const checked = checkOptions('A singleFlight call', waitOptions, waitOptionRules);
    if (checked.signal?.aborted) return calls.countFor(Task.fromCanceled(checked.signal.reason));
    const run = shared !== undefined && clock.elapsed() < expiresAt ? shared : start();
    return calls.countFor(run.wait(checked));
  };
}
