import type { Observable } from 'rxjs';
import { checkOptions, requireTask, rules, type Task } from '../core/index.js';
import { dump } from './dump.js';
import { explain, explainId } from './explain/explain.js';
import { describeSchedulers } from './schedulers.js';
import { serve } from './server/serve.js';
import { describeSupervisors } from './supervisors.js';
import { toTrace } from './trace.js';
import { CreationSites } from './tracking/sites.js';
import { TaskTracker } from './tracking/tracker.js';
import type {
  ChromeTrace,
  InspectorOptions,
  InspectorServer,
  InspectorSnapshot,
  InspectorServeOptions,
  TaskTransition,
} from './types.js';

const DEFAULT_HISTORY_LIMIT = 10_000;

/** Watches every task in this thread. It observes no fault. Its members survive destructuring. */
export interface Inspector extends Disposable {
  /**
   * Each change of status from now on, of every task. Completes on `stop`. A subscriber that makes a
   * task for each change never ends.
   */
  readonly transitions$: Observable<TaskTransition>;
  /** The live tasks and the latest settled ones, as plain data. */
  snapshot(): InspectorSnapshot;
  /** The tree of live tasks as text, with names, statuses, ages and creation sites. */
  dump(): string;
  /**
   * Why a task has not finished, down to the root cause. It also takes an id, as `dump` shows. The
   * wording is for people and may change; programs should read `snapshot`.
   *
   * - It learns who awaits a task from `AsyncLocalStorage`. In a browser it stops at a running body.
   * - Any `then`, `catch` or `finally` that a body calls on a task counts as an await, as does a
   *   `for await` over a pipeline that it began. A permit counts as held by the task that acquired
   *   it, or by those that it started afterwards. So if a body only attaches a handler, or hands a
   *   permit to other code, a reported deadlock may not be one.
   * - It follows at most a million waits. Beyond that it may miss a deadlock.
   */
  explain(task: Task<unknown> | number): string;
  /**
   * The live and remembered tasks as a Chrome trace. Save it as JSON, and open it in Perfetto. A task
   * with a body is a slice from the body's start until the task settles. Time in a queue, and tasks
   * that never ran a body, are on tracks of their own.
   */
  toTrace(): ChromeTrace;
  /**
   * Serves a live, read-only page on 127.0.0.1, behind a random token. Node only. The task faults
   * if the port cannot be opened, and a cancel closes it again.
   *
   * Requests must name `127.0.0.1` or `localhost`, and the server's own port. The page loads nothing
   * from elsewhere. Its views are made on the program's thread, twice a second or less often when
   * they are slow, so a body that blocks the thread freezes the page too.
   */
  serve(options?: InspectorServeOptions): Task<InspectorServer>;
  /** Stops watching, and closes the pages' servers. What was recorded can still be read. */
  stop(): void;
}

/**
 * Starts watching tasks. Start it first: an older task is seen only once it moves or is awaited,
 * and has no creation site. It keeps unsettled tasks from being collected, so that hangs show, and
 * tasks that a program abandons pile up while it runs.
 *
 * @example
 * ```ts
 * import { Task } from 'taskloom';
 * import { startInspector } from 'taskloom/inspect';
 *
 * const inspector = startInspector();
 * const task = Task.delay(100, { name: 'nap' });
 * console.log(inspector.explain(task)); // Task "nap" (#1) is waiting for a delay of 100 ms. …
 * inspector.stop();
 * ```
 */
export function startInspector(options?: InspectorOptions): Inspector {
  const { historyLimit = DEFAULT_HISTORY_LIMIT, creationSites = true } = checkOptions(
    'startInspector',
    options,
    {
      historyLimit: rules.countOrZero,
      creationSites: rules.boolean,
    },
  );
  const tracker = new TaskTracker(historyLimit, creationSites ? new CreationSites() : undefined);
  const stop = (): void => tracker.stop();
  return {
    transitions$: tracker.transitions.asObservable(),
    snapshot: () => snapshotOf(tracker),
    dump: () => dump(tracker),
    explain(task) {
      if (typeof task === 'number') return explainId(task, tracker);
      requireTask('inspector.explain', task);
      return explain(task, tracker);
    },
    toTrace: () =>
      toTrace([...tracker.history.toArray(), ...tracker.live.values()], tracker.nowMs()),
    serve: (serveOptions) => serve(tracker, serveOptions),
    stop,
    [Symbol.dispose]: stop,
  };
}

function snapshotOf(tracker: TaskTracker): InspectorSnapshot {
  return {
    atMs: tracker.nowMs(),
    tasks: Array.from(tracker.live.values(), (record) => record.toInfo()),
    history: tracker.history.toArray().map((record) => record.toInfo()),
    schedulers: describeSchedulers(tracker),
    supervisors: describeSupervisors(tracker),
  };
}
