import { Heap, type HeapItem } from '../../containers/index.js';
import { clock } from '../../core/index.js';
import type { Misfit, RunFilter, StoredEvent, StoredHistoryEntry } from './backend.js';
import type { RunContent, RunRow, Tables } from './tables.js';

interface MemoryRun {
  content: RunContent;
  readonly events: Map<number, StoredEvent>;
  readonly keys: Set<string>;
  readonly history: Map<number, StoredHistoryEntry>;
}

interface IndexEntry extends HeapItem {
  readonly row: RunRow;
  value: number;
}

/** The runs of each name, in the order of one column. */
class ColumnIndex {
  private readonly heaps = new Map<string, Heap<IndexEntry>>();
  private readonly entries = new Map<RunRow, IndexEntry>();

  set(row: RunRow, value: number | undefined): void {
    const entry = this.entries.get(row) ?? { row, value: 0, index: -1 };
    if (value === undefined) {
      this.entries.delete(row);
      this.heapOf(row.name).remove(entry);
    } else {
      entry.value = value;
      this.entries.set(row, entry);
      this.heapOf(row.name).place(entry);
    }
  }

  lowest(name: string, upTo: number, limit: number): RunRow[] {
    const heap = this.heapOf(name);
    const found: IndexEntry[] = [];
    for (let next; found.length < limit && (next = heap.first) && next.value <= upTo;) {
      found.push(next);
      heap.remove(next);
    }
    for (const entry of found) heap.place(entry);
    return found.map(({ row }) => row);
  }

  private heapOf(name: string): Heap<IndexEntry> {
    const heap =
      this.heaps.get(name) ??
      new Heap<IndexEntry>((a, b) => (a.value - b.value || a.row.number - b.row.number) < 0);
    this.heaps.set(name, heap);
    return heap;
  }
}

/** The hosted runs of a `MemoryStore`. Its maps keep the order in which rows were added. */
export class MemoryTables implements Tables {
  private readonly rows = new Map<string, RunRow>();
  private readonly runs = new Map<number, MemoryRun>();
  private readonly indexes = { dueAt: new ColumnIndex(), finishedAt: new ColumnIndex() };
  private readonly misfitRows = new Set<RunRow>();
  private lastRun = 0;
  private lastMisfit = 0;

  now(): number {
    return clock.now();
  }

  run(id: string): RunRow | undefined {
    return this.rows.get(id);
  }

  insertRun(fields: Omit<RunRow, 'number'>, input: string): RunRow {
    const row = { number: ++this.lastRun, ...fields };
    const parts = { events: new Map(), keys: new Set<string>(), history: new Map() };
    this.rows.set(row.id, row);
    this.runs.set(row.number, { content: { input }, ...parts });
    this.updateRun(row);
    return row;
  }

  updateRun(row: RunRow): void {
    this.indexes.dueAt.set(row, row.dueAt);
    this.indexes.finishedAt.set(row, row.finishedAt);
    if (row.misfit === undefined) this.misfitRows.delete(row);
    else this.misfitRows.add(row);
  }

  deleteRun(row: RunRow): void {
    row.dueAt = row.finishedAt = row.misfit = undefined;
    this.updateRun(row);
    this.rows.delete(row.id);
    this.runs.delete(row.number);
  }

  content(run: number): RunContent {
    return this.at(run).content;
  }

  setRecord(run: number, record: string): void {
    this.at(run).content = { record };
  }

  listRuns({ name, status, afterNumber, limit }: RunFilter): RunRow[] {
    const matches = (row: RunRow): boolean =>
      row.number > afterNumber &&
      (name ?? row.name) === row.name &&
      (status ?? row.status) === row.status;
    return firstOf(this.rows.values(), matches, limit);
  }

  earliest(column: 'dueAt' | 'finishedAt', name: string, upTo: number, limit: number): RunRow[] {
    return this.indexes[column].lowest(name, upTo, limit);
  }

  misfits(name: string, after: number, limit: number): Misfit[] {
    const matches = (row: RunRow): boolean => row.name === name && Number(row.misfit) > after;
    return firstOf(this.misfitRows, matches, limit).map(({ id, number, misfit = 0 }) => ({
      id,
      name,
      misfit,
      record: this.content(number).record ?? '',
    }));
  }

  nextMisfitNumber(): number {
    return ++this.lastMisfit;
  }

  events(run: number, after: number, limit: number): StoredEvent[] {
    return firstOf(this.at(run).events.values(), ({ number }) => number > after, limit);
  }

  insertEvent(run: number, event: StoredEvent): void {
    this.at(run).events.set(event.number, event);
  }

  deleteEvent(run: number, number: number): string | undefined {
    const { events } = this.at(run);
    const deleted = events.get(number);
    events.delete(number);
    return deleted?.event;
  }

  hasKey(run: number, key: string): boolean {
    return this.at(run).keys.has(key);
  }

  insertKey(run: number, key: string): void {
    this.at(run).keys.add(key);
  }

  history(run: number, limit: number): StoredHistoryEntry[] {
    return [...this.at(run).history.values()].slice(-limit);
  }

  insertEntry(run: number, number: number, entry: StoredHistoryEntry): void {
    this.at(run).history.set(number, entry);
  }

  deleteEntry(run: number, number: number): void {
    this.at(run).history.delete(number);
  }

  private at(run: number): MemoryRun {
    return this.runs.get(run) as MemoryRun;
  }
}

function firstOf<T>(items: Iterable<T>, matches: (item: T) => boolean, limit: number): T[] {
  const found: T[] = [];
  for (const item of items) if (matches(item) && found.push(item) === limit) break;
  return found;
}
