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
  /** Each change of status from now on, of every task. Completes on `stop`. */
  readonly transitions$: Observable<TaskTransition>;
  /** The live tasks and the latest settled ones, as plain data. */
  snapshot(): InspectorSnapshot;
  /** The tree of live tasks as text, with names, statuses, ages and creation sites. */
  dump(): string;
  /** Why a task has not finished, down to the root cause. It also takes an id, as `dump` shows. */
  explain(task: Task<unknown> | number): string;
  /** The live and remembered tasks as a Chrome trace. Save it as JSON, and open it in Perfetto. */
  toTrace(): ChromeTrace;
  /**
   * Serves a live, read-only page on 127.0.0.1, behind a random token. Node only. The task faults
   * if the port cannot be opened, and a cancel closes it again.
   */
  serve(options?: InspectorServeOptions): Task<InspectorServer>;
  /** Stops watching, and closes the pages' servers. What was recorded can still be read. */
  stop(): void;
}

/**
 * Starts watching tasks. Start it first: an older task is seen only once it moves or is awaited,
 * and has no creation site. It keeps unsettled tasks from being collected, so that hangs show.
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
