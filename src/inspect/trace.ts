import type { TaskRecord } from './tracking/record.js';
import type { ChromeTrace, ChromeTraceEvent } from './types.js';

const PID = 1;
const WAITS_TID = 0;

/** A body is a slice on its lane. Time in a queue, and a task with no body, are async spans. */
export function toTrace(records: readonly TaskRecord[], nowMs: number): ChromeTrace {
  const lanes = new Set(records.flatMap(({ lane }) => lane ?? []));
  return {
    displayTimeUnit: 'ms',
    traceEvents: [
      title('process_name', WAITS_TID, 'taskloom'),
      ...[...lanes].map((lane) => title('thread_name', lane + 1, 'running')),
      ...records.flatMap((record) => eventsOf(record, nowMs)),
    ],
  };
}

function eventsOf(record: TaskRecord, nowMs: number): ChromeTraceEvent[] {
  const { id, createdAtMs, queuedAtMs, startedAtMs, settledAtMs = nowMs, lane } = record;
  const name = record.name ?? record.site ?? `Task #${id}`;
  const args = { ...record.toInfo() };
  if (startedAtMs === undefined || lane === undefined) {
    return span({ name, cat: 'wait', id, args }, createdAtMs, settledAtMs);
  }
  const ts = microseconds(startedAtMs);
  const dur = Math.max(microseconds(settledAtMs) - ts, 0);
  const body: ChromeTraceEvent = {
    name,
    cat: 'task',
    ph: 'X',
    pid: PID,
    tid: lane + 1,
    ts,
    dur,
    args,
  };
  if (queuedAtMs === undefined) return [body];
  const queued = { name: 'queued', cat: 'queue', id, args: { id, name } };
  return [...span(queued, queuedAtMs, startedAtMs), body];
}

function span(
  { args, ...identity }: Pick<ChromeTraceEvent, 'name' | 'cat' | 'id' | 'args'>,
  fromMs: number,
  toMs: number,
): ChromeTraceEvent[] {
  const shared = { ...identity, pid: PID, tid: WAITS_TID };
  return [
    { ...shared, ph: 'b', ts: microseconds(fromMs), args },
    { ...shared, ph: 'e', ts: microseconds(Math.max(fromMs, toMs)) },
  ];
}

function title(kind: string, tid: number, name: string): ChromeTraceEvent {
  return { name: kind, ph: 'M', pid: PID, tid, ts: 0, args: { name } };
}

function microseconds(ms: number): number {
  return Math.round(ms * 1000);
}
