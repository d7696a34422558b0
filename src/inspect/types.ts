import type { Task, TaskStatus, WaitOptions } from '../core/index.js';
import type { ChildView, SupervisorView } from '../supervision/index.js';

/** Options for `startInspector`. */
export interface InspectorOptions {
  /** How many settled tasks are remembered; the oldest go first. Default: 10,000. */
  historyLimit?: number | undefined;
  /**
   * Notes where each task was created, which is most of the inspector's cost. Sites follow source
   * maps where the runtime does, as with `node --enable-source-maps`. Without them, a bundle that
   * contains this library has no sites. Default: true.
   */
  creationSites?: boolean | undefined;
}

/** Options for `inspector.serve`. The signal and the time-out apply to opening the port. */
export interface InspectorServeOptions extends WaitOptions {
  /** The port to listen on. Default: 0, any free port. */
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
  /** The task that changed. */
  readonly task: Task<unknown>;
  /** Its status before. */
  readonly from: TaskStatus;
  /** Its status after. */
  readonly to: TaskStatus;
  /** Milliseconds since the inspector started. */
  readonly atMs: number;
}

/** One task, as plain data. Times are milliseconds since the inspector started. */
export interface TaskInfo {
  /** The task's `id`. */
  readonly id: number;
  /** The task's `name`. */
  readonly name: string | undefined;
  /** Its latest status. */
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
  /** When it went to its scheduler. */
  readonly queuedAtMs: number | undefined;
  /** When its body began. */
  readonly startedAtMs: number | undefined;
  /** When a cancel or its time-out reached it. */
  readonly cancelRequestedAtMs: number | undefined;
  /** When it settled. */
  readonly settledAtMs: number | undefined;
  /** The name and message of a faulted task's first error. */
  readonly error: string | undefined;
}

/** One scheduler, as plain data. */
export interface SchedulerInfo {
  /** The scheduler's `id`. */
  readonly id: number;
  /** As explanations call it, such as `LimitedScheduler #2` or `SharedScheduler "api"`. */
  readonly name: string;
  /** How many tasks of this process wait to run. */
  readonly queued: number;
  /** How many bodies of this process are running. */
  readonly running: number;
  /** The most bodies that it runs at once, if there is a limit. */
  readonly concurrency: number | undefined;
  /** Whether a pause is in force. */
  readonly paused: boolean;
  /** Each rate, and the weight of the starts in its present window. */
  readonly rates: readonly {
    /** The most starts in a window. */
    readonly limit: number;
    /** The window's length. */
    readonly intervalMs: number;
    /** How much of `limit` is spent. */
    readonly used: number;
  }[];
}

/** One supervisor, as plain data. */
export interface SupervisorInfo {
  /** Its name. */
  readonly name: string;
  /** The task that runs it. */
  readonly taskId: number | undefined;
  /** Which children it restarts after a crash. */
  readonly strategy: SupervisorView['strategy'];
  /** What it is doing now. */
  readonly state: SupervisorView['state'];
  /** How much of `maxRestarts` is spent in the present window. */
  readonly restarts: number;
  /** The most restarts that it allows in a window. */
  readonly maxRestarts: number;
  /** The window's length. */
  readonly withinMs: number;
  /** Its children, in the order that they start. */
  readonly children: readonly {
    /** Its name. */
    readonly name: string;
    /** What sort of child it is. */
    readonly kind: ChildView['kind'];
    /** What the child is doing now. */
    readonly status: ChildView['status'];
    /** How often it has been restarted. */
    readonly restarts: number;
    /** Its present run. */
    readonly taskId: number | undefined;
    /** The messages in its mailbox, if it has one. */
    readonly queued: number | undefined;
    /** The name and message of what it last crashed with. */
    readonly lastError: string | undefined;
    /** Its own details, if the child is a supervisor. */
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
  /** The label that a viewer shows. */
  readonly name: string;
  /** The phase: a complete slice, the beginning or the end of a span, or metadata. */
  readonly ph: 'X' | 'b' | 'e' | 'M';
  /** The process, which is always 1. */
  readonly pid: number;
  /** The row that it is drawn on. */
  readonly tid: number;
  /** When it began. */
  readonly ts: number;
  /** How long a complete slice lasted. */
  readonly dur?: number;
  /** The category: `'task'`, `'queue'` or `'wait'`. */
  readonly cat?: string;
  /** The task's id, which pairs a span's beginning with its end. */
  readonly id?: number;
  /** Details that a viewer shows on a click. */
  readonly args?: Readonly<Record<string, unknown>>;
}

/** What Perfetto and `chrome://tracing` open, once it has been through `JSON.stringify`. */
export interface ChromeTrace {
  /** The events, in no particular order. */
  readonly traceEvents: readonly ChromeTraceEvent[];
  /** The unit that a viewer shows. */
  readonly displayTimeUnit: 'ms';
}
