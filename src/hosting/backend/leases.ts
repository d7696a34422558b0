// The rules for hosts. PostgreSQL has the same ones as functions in its schema.
import { EVENTS_PER_READ } from '../limits.js';
import type {
  ClaimedRun,
  ClaimReply,
  ClaimRequest,
  Lease,
  ReadReply,
  ReadRequest,
  Release,
  RunUpdate,
  Save,
  SaveReply,
} from './backend.js';
import { addToHistory, makeDue, setStatus } from './rows.js';
import type { RunRow, Tables, Transaction } from './tables.js';

export function claimRuns(transaction: Transaction, request: ClaimRequest): ClaimReply {
  const { tables, now } = transaction;
  const { names, limit, misfits } = request;
  const rows =
    misfits === undefined
      ? names
          .flatMap((name) => tables.earliest('dueAt', name, now, limit))
          .sort((a, b) => Number(a.dueAt) - Number(b.dueAt))
          .slice(0, limit)
      : misfits.flatMap((number) => misfitRow(tables, names, number) ?? []);
  const runs = rows.map((row) => claimRun(transaction, row, request));
  return { now, runs, nextDueAt: earliestTime(tables, 'dueAt', names) };
}

/** The lowest value of `column` among the runs with these names. */
export function earliestTime(
  tables: Tables,
  column: 'dueAt' | 'finishedAt',
  names: readonly string[],
): number | undefined {
  const timeOf = (name: string): number =>
    tables.earliest(column, name, Number.MAX_VALUE, 1)[0]?.[column] ?? Infinity;
  const time = Math.min(...names.map(timeOf));
  return time === Infinity ? undefined : time;
}

function misfitRow(tables: Tables, names: readonly string[], number: number): RunRow | undefined {
  const found = names
    .flatMap((name) => tables.misfits(name, number - 1, 1))
    .find(({ misfit }) => misfit === number);
  return found && tables.run(found.id);
}

function claimRun(transaction: Transaction, row: RunRow, request: ClaimRequest): ClaimedRun {
  const { lease, leaseMs } = request;
  // A host that finds its own lease ended has not died.
  const hasDied = row.lease !== undefined && hostOf(row.lease) !== hostOf(lease);
  const diedWhile = hasDied ? row.activity : 'idle';
  if (diedWhile !== 'idle') row.restarts++;
  setStatus(transaction, row, 'running');
  row.lease = lease;
  row.dueAt = transaction.now + leaseMs;
  row.lastSave = 0;
  row.activity = row.restarts === 0 ? 'busy' : 'idle';
  transaction.tables.updateRun(row);
  return { id: row.id, name: row.name, restarts: row.restarts, diedWhile };
}

function hostOf(lease: string): string {
  return lease.slice(0, lease.indexOf(':'));
}

export function readRuns(tables: Tables, requests: readonly ReadRequest[]): ReadReply {
  const now = tables.now();
  const updates = requests.flatMap(({ id, lease, afterEvent, withRecord }, index): RunUpdate[] => {
    const row = tables.run(id);
    if (row?.lease !== lease) {
      const cancelReason = row?.status === 'canceled' ? row.error : undefined;
      return [{ index, isLost: true, cancelReason }];
    }
    const hasEvents = row.inboxSize > 0 && row.lastEvent > afterEvent;
    const events = hasEvents ? tables.events(row.number, afterEvent, EVENTS_PER_READ) : [];
    if (withRecord) return [{ index, events, trace: row.trace, ...tables.content(row.number) }];
    return events.length > 0 ? [{ index, events }] : [];
  });
  return { now, updates };
}

export function saveRun(transaction: Transaction, save: Save): SaveReply {
  const { tables, now } = transaction;
  const row = tables.run(save.id);
  if (row?.lease !== save.lease) return { answer: 'lost' };
  if (row.lastSave >= save.number) return { answer: 'done' };
  row.lastSave = save.number;
  row.activity = save.activity;
  if (save.clearsRestarts) row.restarts = 0;
  if (save.record !== undefined) {
    tables.setRecord(row.number, save.record);
    row.state = save.state;
    row.wakeAt = save.wakeAt;
    row.trace = save.trace;
    row.updatedAt = now;
  }
  const taken = new Map(
    save.taken?.map((number) => [number, tables.deleteEvent(row.number, number)]),
  );
  row.inboxSize -= taken.size;
  if (taken.size > 0) row.updatedAt = now;
  for (const { event, ...entry } of save.history ?? []) {
    const text = typeof event === 'string' ? event : (taken.get(event) ?? '');
    addToHistory(transaction, row, { event: text, ...entry });
  }
  if (save.release !== undefined) releaseRun(transaction, row, save.release);
  tables.updateRun(row);
  return { answer: 'done' };
}

function releaseRun(transaction: Transaction, row: RunRow, release: Release): void {
  const { status, error, isMisfit, dueAt, heldEvents = 0 } = release;
  setStatus(transaction, row, status, error);
  if (isMisfit) {
    row.misfit = transaction.tables.nextMisfitNumber();
    transaction.notices.push({ kind: 'misfit' });
  }
  if (status !== 'running') return;
  if (row.inboxSize > heldEvents) makeDue(transaction, row);
  else if (dueAt !== undefined) makeDue(transaction, row, dueAt);
}

export function renewLease(
  { tables, now }: Transaction,
  { id, lease }: Lease,
  leaseMs: number,
): void {
  const row = tables.run(id);
  if (row?.lease !== lease) return;
  row.dueAt = now + leaseMs;
  tables.updateRun(row);
}
