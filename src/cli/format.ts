// Ids, states, events and errors are users' text. `printable` keeps them from steering a terminal.
import type { StateValue } from 'xstate';
import { describeError, printable } from '../core/index.js';
import type { WorkflowHistoryEntry, WorkflowPage } from '../hosting/index.js';
import type { RunDetails, RunSummary } from './operations.js';
import { toJson } from './to-json.js';

/** A longer cell pushes the rest of its own row aside, and is never cut. */
const WIDEST_COLUMN = 40;

/** The escapes that `printable` writes are JSON's own, so this still parses to the same value. */
export function formatJson(value: unknown, indent = 2): string {
  return JSON.stringify(toJson(value), undefined, indent).split('\n').map(printable).join('\n');
}

/** Such as `paid.packing`, with a comma between parallel states. */
export function formatState(state: StateValue | undefined): string {
  return pathsOf(state ?? {}).join(', ') || '-';
}

function pathsOf(state: StateValue): string[] {
  if (typeof state === 'string') return [state];
  return Object.entries(state).flatMap(([key, inner = {}]) => {
    const paths = pathsOf(inner);
    return paths.length === 0 ? key : paths.map((path) => `${key}.${path}`);
  });
}

export function formatTime(ms: number | undefined): string {
  return new Date(ms ?? NaN).toJSON()?.replace(/\.\d+/, '') ?? '-';
}

export function formatOverdue(since: number): string {
  return `It has waited for a host since ${formatTime(since)}. Its hosts are dead, stopped or full.`;
}

export function formatEvent({ event: { type, ...fields } }: WorkflowHistoryEntry): string {
  return Object.keys(fields).length === 0 ? type : `${type} ${JSON.stringify(toJson(fields))}`;
}

export function formatList({ items, next }: WorkflowPage<RunSummary>): string {
  if (items.length === 0) return 'No runs.';
  const rows = items.map(({ id, name, status, state, updatedAt, wakeAt, overdueSince }) => [
    ...[id, name, status, formatState(state), formatTime(updatedAt)],
    overdueSince === undefined ? formatTime(wakeAt) : 'overdue, no host',
  ]);
  const more = next === undefined ? '' : `\n\nFor more, add: --after ${next}`;
  return table([['ID', 'NAME', 'STATUS', 'STATE', 'UPDATED', 'WAKES'], ...rows]) + more;
}

export function formatRun(run: RunDetails): string {
  const facts = table([
    ['Id', run.id],
    ['Name', run.name],
    ['Status', run.status],
    ['State', formatState(run.state)],
    ...(run.error === undefined ? [] : [['Error', describeError(run.error)]]),
    ...(run.overdueSince === undefined ? [] : [['Overdue', formatOverdue(run.overdueSince)]]),
    ['Created', formatTime(run.createdAt)],
    ['Updated', formatTime(run.updatedAt)],
    ['Wakes', formatTime(run.wakeAt)],
  ]);
  const history = run.history.map((entry) => [
    formatTime(entry.at),
    formatState(entry.state),
    `${entry.ignored ? '(ignored) ' : ''}${formatEvent(entry)}`,
  ]);
  const events =
    history.length === 0 ? 'No events.' : table([['AT', 'STATE AFTER', 'EVENT'], ...history]);
  return `${facts}\n\nContext\n${formatJson(run.context)}\n\nHistory\n${events}`;
}

function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) {
    row.forEach(({ length }, at) => {
      widths[at] = Math.max(widths[at] ?? 0, Math.min(length, WIDEST_COLUMN));
    });
  }
  const line = (row: string[]): string =>
    row.map((cell, at) => (at === row.length - 1 ? cell : cell.padEnd(widths[at] ?? 0))).join('  ');
  return cells.map(line).join('\n');
}
