import type { TaskRecord } from './tracking/record.js';

export interface TreeRow {
  readonly record: TaskRecord;
  readonly depth: number;
  readonly childCount: number;
}

/**
 * The live tasks, each under its parent or else its creator, in reading order. What lies under a
 * task in `folded` is left out.
 */
export function treeRows(
  live: ReadonlyMap<number, TaskRecord>,
  folded: ReadonlySet<number> = new Set(),
): TreeRow[] {
  const roots: TaskRecord[] = [];
  const below = new Map<number, TaskRecord[]>();
  for (const record of live.values()) {
    const above = record.parentId ?? record.creatorId;
    if (above === undefined || !live.has(above)) roots.push(record);
    else if (below.get(above)?.push(record) === undefined) below.set(above, [record]);
  }

  const rows: TreeRow[] = [];
  const stack = roots.reverse().map((record) => ({ record, depth: 0 }));
  for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
    const { record, depth } = next;
    const children = below.get(record.id) ?? [];
    rows.push({ record, depth, childCount: children.length });
    if (folded.has(record.id)) continue;
    for (const child of children.reverse()) stack.push({ record: child, depth: depth + 1 });
  }
  return rows;
}
