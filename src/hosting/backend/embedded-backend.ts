import { OVERDUE_MS } from '../limits.js';
import { isFinished } from '../types.js';
import type {
  Backend,
  ClaimReply,
  ClaimRequest,
  Lease,
  Misfit,
  Notice,
  ReadReply,
  ReadRequest,
  Reply,
  Request,
  RunFilter,
  Save,
  SaveReply,
  StoredHistoryEntry,
  StoredRun,
} from './backend.js';
import { claimRuns, earliestTime, readRuns, renewLease, saveRun } from './leases.js';
import { Listeners } from './listeners.js';
import { applyRequest } from './requests.js';
import type { RunRow, Tables, Transaction } from './tables.js';

/** A database in this process. Each `work` runs synchronously and atomically, now or later. */
export interface EmbeddedDatabase {
  readonly isShared: boolean;
  /** With `committedOnly`, it waits for a transaction that the user has open on the connection. */
  read<T>(work: (tables: Tables) => T, committedOnly?: boolean): Promise<T>;
  write<T>(work: (tables: Tables) => T): Promise<T>;
  /** Gives a `write` that runs at once, in the user's transaction. Throws if that is of the wrong kind. */
  join(call: string, transaction: object): EmbeddedDatabase['write'];
  /** Calls `onChange` when another connection has written. Returns the function that stops. */
  watch(onChange: () => void): () => void;
  isTransient(error: unknown): boolean;
}

/** The backend of `MemoryStore` and `SqliteStore`. */
export class EmbeddedBackend implements Backend {
  readonly isShared: boolean;
  private readonly listeners: Listeners;

  constructor(private readonly database: EmbeddedDatabase) {
    this.isShared = database.isShared;
    this.listeners = new Listeners(() =>
      database.watch(() => this.listeners.notify({ kind: 'anything' })),
    );
  }

  submit(requests: readonly Request[]): Promise<Reply[]> {
    return this.write((transaction) => requests.map((each) => applyRequest(transaction, each)));
  }

  join(call: string, outer: object): (request: Request) => Promise<Reply> {
    const write = this.database.join(call, outer);
    return (request) =>
      this.announce(write(inTransaction((transaction) => applyRequest(transaction, request))));
  }

  find(ids: readonly string[], finishedOnly: boolean): Promise<StoredRun[]> {
    return this.database.read((tables) => {
      const overdueBefore = tables.now() - OVERDUE_MS;
      return ids
        .flatMap((id) => tables.run(id) ?? [])
        .map((row) => ({
          ...(finishedOnly && !isFinished(row.status) ? row : whole(tables, row)),
          overdueSince: (row.dueAt ?? Infinity) < overdueBefore ? row.dueAt : undefined,
        }));
    });
  }

  list(filter: RunFilter): Promise<StoredRun[]> {
    return this.database.read((tables) => tables.listRuns(filter).map((row) => whole(tables, row)));
  }

  history(id: string, limit: number): Promise<StoredHistoryEntry[] | undefined> {
    return this.database.read((tables) => {
      const row = tables.run(id);
      return row && tables.history(row.number, limit);
    });
  }

  async claim(request: ClaimRequest): Promise<ClaimReply> {
    // An idle host asks often, and should not take the write lock to learn that nothing is due.
    const peek = await this.database.read(
      (tables) => ({ now: tables.now(), nextDueAt: earliestTime(tables, 'dueAt', request.names) }),
      true,
    );
    const isDue = (peek.nextDueAt ?? Infinity) <= peek.now && request.limit > 0;
    if (!isDue && request.misfits === undefined) return { ...peek, runs: [] };
    return this.write((transaction) => claimRuns(transaction, request));
  }

  read(requests: readonly ReadRequest[]): Promise<ReadReply> {
    return this.database.read((tables) => readRuns(tables, requests), true);
  }

  save(saves: readonly Save[]): Promise<SaveReply[]> {
    return this.write((transaction) => saves.map((save) => saveRun(transaction, save)));
  }

  renew(leases: readonly Lease[], leaseMs: number): Promise<void> {
    return this.write((transaction) => {
      for (const lease of leases) renewLease(transaction, lease, leaseMs);
    });
  }

  misfits(names: readonly string[], after: number, limit: number): Promise<Misfit[]> {
    return this.database.read((tables) =>
      names
        .flatMap((name) => tables.misfits(name, after, limit))
        .sort((a, b) => a.misfit - b.misfit)
        .slice(0, limit),
    );
  }

  purge(names: readonly string[], keepMs: number, limit: number): Promise<number | undefined> {
    return this.write(({ tables, now }) => {
      for (const name of names) {
        for (const row of tables.earliest('finishedAt', name, now - keepMs, limit)) {
          tables.deleteRun(row);
        }
      }
      const oldest = earliestTime(tables, 'finishedAt', names);
      return oldest === undefined ? undefined : oldest + keepMs - now;
    });
  }

  listen(listener: (notice: Notice) => void): () => void {
    return this.listeners.add(listener);
  }

  isTransient(error: unknown): boolean {
    return this.database.isTransient(error);
  }

  private write<T>(work: (transaction: Transaction) => T): Promise<T> {
    return this.announce(this.database.write(inTransaction(work)));
  }

  private async announce<T>(committed: Promise<[T, Notice[]]>): Promise<T> {
    const [result, notices] = await committed;
    for (const notice of notices) this.listeners.notify(notice);
    return result;
  }
}

function inTransaction<T>(
  work: (transaction: Transaction) => T,
): (tables: Tables) => [T, Notice[]] {
  return (tables) => {
    const notices: Notice[] = [];
    return [work({ tables, now: tables.now(), notices }), notices];
  };
}

function whole(tables: Tables, row: RunRow): StoredRun {
  return { ...row, record: tables.content(row.number).record };
}
