import { printable, waitOf, type TaskStatus } from '../../core/index.js';
import { explainId } from '../explain/explain.js';
import type { Query, Row, View } from '../page/model.js';
import type { TaskRecord } from '../tracking/record.js';
import type { TaskTracker } from '../tracking/tracker.js';
import { treeRows, type TreeRow } from '../tree.js';
import { count, duration, title } from '../format.js';
import { schedulerCards } from './scheduler-cards.js';
import { supervisorCards } from './supervisor-cards.js';
import { timelineOf } from './timeline.js';

const MOST_ROWS = 500;

/** Anything that is not understood becomes its default. */
export function readQuery(parameters: URLSearchParams): Query {
  const whole = (key: string): number | undefined =>
    /^\d{1,15}$/.test(parameters.get(key) ?? '') ? Number(parameters.get(key)) : undefined;
  return {
    from: whole('from') ?? 0,
    count: Math.min(whole('count') ?? MOST_ROWS, MOST_ROWS),
    filter: parameters.get('filter') ?? '',
    spanMs: whole('spanMs') || 10_000,
    selected: whole('selected'),
    folded: new Set(parameters.get('folded')?.split(',').map(Number)),
  };
}

export function viewOf(tracker: TaskTracker, query: Query): View {
  const nowMs = tracker.nowMs();
  const live = [...tracker.live.values()];
  const filter = query.filter.trim().toLowerCase();
  const rows = filter === '' ? treeRows(tracker.live, query.folded) : matches(live, filter);
  return {
    summary: summaryOf(live),
    total: rows.length,
    from: query.from,
    rows: rows.slice(query.from, query.from + query.count).map((row) => rowOf(row, nowMs)),
    explanation: query.selected === undefined ? '' : explainId(query.selected, tracker),
    timeline: timelineOf([...tracker.history.toArray(), ...live], nowMs, query.spanMs),
    schedulers: schedulerCards(tracker),
    supervisors: supervisorCards(tracker),
  };
}

function matches(live: readonly TaskRecord[], filter: string): TreeRow[] {
  return live
    .filter(({ id, name = '', status, site = '' }) =>
      `${name} #${id} ${status} ${site}`.toLowerCase().includes(filter),
    )
    .map((record) => ({ record, depth: 0, childCount: 0 }));
}

function rowOf({ record, depth, childCount }: TreeRow, nowMs: number): Row {
  const { id, status, task, site = '' } = record;
  const wait = task && waitOf(task);
  const waiting = wait === undefined ? '' : `waiting for ${printable(wait.text)}`;
  const note = record.cancelRequestedAtMs === undefined ? waiting : 'cancel requested';
  const age = duration(nowMs - record.createdAtMs);
  return { id, name: title(record), status, note, age, site, depth, childCount };
}

function summaryOf(live: readonly TaskRecord[]): string {
  const amount = (wanted: TaskStatus): number =>
    live.filter(({ status }) => status === wanted).length;
  const running = amount('running');
  const queued = amount('waitingToRun');
  const parts = Object.entries({ running, queued, waiting: live.length - running - queued });
  const shown = parts.map(([what, howMany]) => count(howMany, what, what));
  return `${count(live.length, 'live task')}: ${shown.join(', ')}`;
}
