import type { Task, TaskStatus, WaitOptions } from '../core/index.js';
import type { ChildView, SupervisorView } from '../supervision/index.js';

/** Options for `startInspector`. */
export interface InspectorOptions {
  /** How many settled tasks are remembered; the oldest go first. Default: 10,000. */
  historyLimit?: number | undefined;
  /** Notes where each task was created, which is most of the inspector's cost. Default: true. */
  creationSites?: boolean | undefined;
}

/** Options for `inspector.serve`. The signal and the time-out apply to opening the port. */
export interface InspectorServeOptions extends WaitOptions {
  /** Default: 0, any free port. */
  port?: number | undefined;
}

/** The server behind the live page. It does not keep the program alive. */
export interface InspectorServer extends Disposable {
  /** The page's address. It holds the token, so treat it as a password. */
  readonly url: string;
  /** The port on 127.0.0.1. */
  readonly port: number;
  /** Closes the port and its connections. The inspector carries on. */
  close(): void;
}

/** One change of status. */
export interface TaskTransition {
  readonly task: Task<unknown>;
  readonly from: TaskStatus;
  readonly to: TaskStatus;
  /** Milliseconds since the inspector started. */
  readonly atMs: number;
}

/** One task, as plain data. Times are milliseconds since the inspector started. */
export interface TaskInfo {
  readonly id: number;
  readonly name: string | undefined;
  readonly status: TaskStatus;
  /** The task that spawned it. */
  readonly parentId: number | undefined;
  /** The task in whose body, or on whose behalf, it was created, attached or not. */
  readonly creatorId: number | undefined;
  /** Known once it has been queued on a scheduler. */
  readonly schedulerId: number | undefined;
  /** Where your code created it, as `file:line:column`. */
  readonly site: string | undefined;
  /** For a task that is older than the inspector, when it was first seen. */
  readonly createdAtMs: number;
  readonly queuedAtMs: number | undefined;
  readonly startedAtMs: number | undefined;
  readonly cancelRequestedAtMs: number | undefined;
  readonly settledAtMs: number | undefined;
  /** The name and message of a faulted task's first error. */
  readonly error: string | undefined;
}

/** One scheduler, as plain data. */
export interface SchedulerInfo {
  readonly id: number;
  /** As explanations call it, such as `LimitedScheduler #2`. */
  readonly name: string;
  readonly queued: number;
  readonly running: number;
  /** The most bodies that it runs at once, if there is a limit. */
  readonly concurrency: number | undefined;
  readonly paused: boolean;
  /** Each rate, and the weight of the starts in its present window. */
  readonly rates: readonly {
    readonly limit: number;
    readonly intervalMs: number;
    readonly used: number;
  }[];
}

/** One supervisor, as plain data. */
export interface SupervisorInfo {
  readonly name: string;
  readonly taskId: number | undefined;
  readonly strategy: SupervisorView['strategy'];
  readonly state: SupervisorView['state'];
  /** How much of `maxRestarts` is spent in the present window. */
  readonly restarts: number;
  readonly maxRestarts: number;
  readonly withinMs: number;
  readonly children: readonly {
    readonly name: string;
    readonly kind: ChildView['kind'];
    readonly status: ChildView['status'];
    readonly restarts: number;
    /** Its present run. */
    readonly taskId: number | undefined;
    /** The messages in its mailbox, if it has one. */
    readonly queued: number | undefined;
    /** The name and message of what it last crashed with. */
    readonly lastError: string | undefined;
    readonly supervisor: SupervisorInfo | undefined;
  }[];
}

/** Everything that the inspector knows at one moment, ready for `JSON.stringify`. */
export interface InspectorSnapshot {
  /** Milliseconds since the inspector started. */
  readonly atMs: number;
  /** The tasks that have not settled, oldest first. */
  readonly tasks: readonly TaskInfo[];
  /** The latest tasks to settle, in the order that they did. */
  readonly history: readonly TaskInfo[];
  /** The schedulers that tasks have been queued on. */
  readonly schedulers: readonly SchedulerInfo[];
  /** The supervision trees that are live. Nested supervisors are under their parents. */
  readonly supervisors: readonly SupervisorInfo[];
}

/** One event of the Trace Event Format. `ts` and `dur` are microseconds. */
export interface ChromeTraceEvent {
  readonly name: string;
  readonly ph: 'X' | 'b' | 'e' | 'M';
  readonly pid: number;
  readonly tid: number;
  readonly ts: number;
  readonly dur?: number;
  readonly cat?: string;
  readonly id?: number;
  readonly args?: Readonly<Record<string, unknown>>;
}

/** What Perfetto and `chrome://tracing` open, once it has been through `JSON.stringify`. */
export interface ChromeTrace {
  readonly traceEvents: readonly ChromeTraceEvent[];
  readonly displayTimeUnit: 'ms';
}
