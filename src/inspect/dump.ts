import { printable, waitOf } from '../core/index.js';
import type { TaskTracker } from './tracking/tracker.js';
import { treeRows, type TreeRow } from './tree.js';
import { count, duration, label } from './format.js';

// Past this the depth is written as a number, or a deep tree's text would grow with its square.
const DEEPEST_INDENT = 20;

export function dump(tracker: TaskTracker): string {
  const rows = treeRows(tracker.live);
  if (rows.length === 0) return 'No live tasks.';
  const nowMs = tracker.nowMs();
  return [`${count(rows.length, 'live task')}:`, ...rows.map((row) => lineOf(row, nowMs))].join(
    '\n',
  );
}

function lineOf({ record, depth }: TreeRow, nowMs: number): string {
  const indent = '  '.repeat(Math.min(depth, DEEPEST_INDENT));
  const level = depth > DEEPEST_INDENT ? `[depth ${depth}] ` : '';
  const wait = record.task && waitOf(record.task);
  const facts = [
    record.status,
    wait && `waiting for ${printable(wait.text)}`,
    record.cancelRequestedAtMs !== undefined && 'cancel requested',
    `${duration(nowMs - record.createdAtMs)} old`,
    record.site !== undefined && `created at ${record.site}`,
  ];
  return `${indent}${level}${label(record)} ${facts.filter(Boolean).join(', ')}`;
}
