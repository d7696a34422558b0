import type {
  Activity,
  Misfit,
  Notice,
  RunFilter,
  StoredEvent,
  StoredHistoryEntry,
  StoredRun,
} from './backend.js';

type Mutable<T> = { -readonly [Key in keyof T]: T[Key] };

/** A run, without its record and its input, which can be large. */
export interface RunRow extends Mutable<Omit<StoredRun, 'record' | 'overdueSince'>> {
  trace?: string | undefined;
  /** When a host should next claim it. Under a lease, that is when the lease ends. */
  dueAt?: number | undefined;
  lease?: string | undefined;
  /** The number of the last save under this lease. */
  lastSave: number;
  activity: Activity;
  restarts: number;
  misfit?: number | undefined;
  lastEvent: number;
  inboxSize: number;
  lastEntry: number;
  finishedAt?: number | undefined;
}

/** A run has an input until it has a record. */
export interface RunContent {
  readonly record?: string | undefined;
  readonly input?: string | undefined;
}

/** The rows of a store that answers synchronously. `run` is a run's number. */
export interface Tables {
  now(): number;

  run(id: string): RunRow | undefined;
  insertRun(row: Omit<RunRow, 'number'>, input: string): RunRow;
  updateRun(row: RunRow): void;
  /** Deletes its events, keys and history too. */
  deleteRun(row: RunRow): void;
  content(run: number): RunContent;
  setRecord(run: number, record: string): void;

  listRuns(filter: RunFilter): RunRow[];
  /** The runs of a name whose `column` is at most `upTo`, lowest first. */
  earliest(column: 'dueAt' | 'finishedAt', name: string, upTo: number, limit: number): RunRow[];
  misfits(name: string, after: number, limit: number): Misfit[];
  nextMisfitNumber(): number;

  events(run: number, after: number, limit: number): StoredEvent[];
  insertEvent(run: number, event: StoredEvent): void;
  /** Returns its text. */
  deleteEvent(run: number, number: number): string | undefined;
  hasKey(run: number, key: string): boolean;
  insertKey(run: number, key: string): void;

  /** The latest entries, oldest first. */
  history(run: number, limit: number): StoredHistoryEntry[];
  insertEntry(run: number, number: number, entry: StoredHistoryEntry): void;
  deleteEntry(run: number, number: number): void;
}

/** One atomic change to the tables. Its notices are given out once it has been committed. */
export interface Transaction {
  readonly tables: Tables;
  readonly now: number;
  readonly notices: Notice[];
}
