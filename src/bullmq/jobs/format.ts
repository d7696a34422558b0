// What is stored in Redis. Servers and callers of different versions share a queue, so a field may
// be added, but any other change needs a new version.
import { describeValue } from '../../core/index.js';
import type { RemoteJobProblem } from '../errors.js';

export const VERSION = 1;
export const HIGHEST_PRIORITY = 1_000_000;

/** How many progress reports of one job Redis keeps for callers that have not read them yet. */
export const MOST_REPORTS_KEPT = 10_000;
export const DEFAULT_KEEP_RESULTS_MS = 3_600_000;
/** The field of a queue's `meta` hash in which servers leave their `keepResultsMs`. */
export const KEEP_FIELD = 'taskloom.keepResultsMs';

/** A job's data. The job's name is the handler's. */
export interface JobData {
  readonly v: typeof VERSION;
  readonly input: string;
  /** The task's name, unless it is the handler's. */
  readonly name?: string | undefined;
  readonly timeoutMs?: number | undefined;
  readonly longRunning?: boolean | undefined;
  readonly trace?: string | undefined;
}

/** How a job ended. `value` is the serialized output, error or reason, or what is broken. */
export interface JobOutcome {
  readonly status: 'ranToCompletion' | 'faulted' | 'canceled' | StoredProblem;
  readonly value: string;
}

/** A job's return value if it ran to completion, and otherwise the text of its failure. */
export interface JobResult extends JobOutcome {
  readonly v: typeof VERSION;
  /** How many progress reports came before it. */
  readonly reports: number;
}

type StoredProblem = Extract<RemoteJobProblem, 'missing' | 'malformed' | 'abandoned'>;

const STATUSES: readonly unknown[] = [
  ...['ranToCompletion', 'faulted', 'canceled'],
  ...['missing', 'malformed', 'abandoned'],
];

/** In BullMQ lower goes first, and a job with no priority before all, so every job gets one. */
export function toBullPriority(priority = 0): number {
  return HIGHEST_PRIORITY + 1 - priority;
}

/** True for data that a caller of any version wrote. A serialized value is an array or a code. */
export function isEnvelope(data: unknown): boolean {
  const { v, input } = (data ?? {}) as Record<string, unknown>;
  return typeof v === 'number' && typeof input === 'string' && /^(\[|-\d$)/.test(input);
}

export function resultOf({ status, value }: JobOutcome, reports = 0): JobResult {
  return { v: VERSION, status, value, reports };
}

/** Throws a `TypeError` that says what is wrong, unless `data` is a job of this version. */
export function readJobData(data: unknown): JobData {
  const { v, input, name, timeoutMs, longRunning, trace } = (data ?? {}) as Record<string, unknown>;
  if (v !== VERSION) throw new TypeError(versionProblem('data', v));
  const wrong = [
    typeof input !== 'string' && 'input',
    name !== undefined && typeof name !== 'string' && 'name',
    timeoutMs !== undefined && !(typeof timeoutMs === 'number' && timeoutMs >= 0) && 'timeoutMs',
    longRunning !== undefined && typeof longRunning !== 'boolean' && 'longRunning',
    trace !== undefined && typeof trace !== 'string' && 'trace',
  ].find(Boolean);
  if (wrong) throw new TypeError(`its ${wrong} is not valid`);
  return data as JobData;
}

/** Reads whatever BullMQ holds for a finished job. Never throws. */
export function readResult(state: 'completed' | 'failed', text: string): JobResult {
  const stored = parseOrNothing(text) as Partial<Record<keyof JobResult, unknown>> | undefined;
  if (stored?.v === undefined && state === 'failed') {
    return resultOf({ status: 'abandoned', value: text });
  }
  if (stored?.v !== VERSION) {
    return resultOf({ status: 'malformed', value: versionProblem('result', stored?.v) });
  }
  const { status, value, reports } = stored;
  if (STATUSES.includes(status) && typeof value === 'string' && typeof reports === 'number') {
    return stored as JobResult;
  }
  return resultOf({ status: 'malformed', value: 'its result is not valid' });
}

export function parseOrNothing(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function versionProblem(part: string, version: unknown): string {
  return version === undefined
    ? `its ${part} has no format version, so taskloom did not write it`
    : `its ${part} has format version ${describeValue(version)}, and only ${VERSION} can be read here. Upgrade taskloom`;
}
