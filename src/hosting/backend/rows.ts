// Changes to a run that both clients and hosts make. The caller writes the row back.
import { MAX_HISTORY_ENTRIES, MAX_INBOX_EVENTS } from '../limits.js';
import type { WorkflowStatus } from '../types.js';
import type { StoredHistoryEntry } from './backend.js';
import type { RunRow, Transaction } from './tables.js';

export function addToHistory(
  { tables }: Transaction,
  row: RunRow,
  entry: StoredHistoryEntry,
): void {
  tables.insertEntry(row.number, ++row.lastEntry, entry);
  if (row.lastEntry > MAX_HISTORY_ENTRIES) {
    tables.deleteEntry(row.number, row.lastEntry - MAX_HISTORY_ENTRIES);
  }
}

/** Sets the status, and ends the lease if there is one. */
export function setStatus(
  transaction: Transaction,
  row: RunRow,
  status: WorkflowStatus,
  error?: string,
): void {
  const { now, notices } = transaction;
  if (row.status !== status) row.updatedAt = now;
  row.status = status;
  row.error = error;
  row.activity = 'idle';
  row.lease = row.dueAt = row.misfit = row.finishedAt = undefined;
  if (status === 'running' || status === 'blocked') return;
  row.finishedAt = now;
  notices.push({ kind: 'finished', id: row.id });
  // A faulted run keeps its inbox, because it can be retried.
  if (status !== 'faulted') dropInbox(transaction, row);
}

function dropInbox(transaction: Transaction, row: RunRow): void {
  if (row.inboxSize === 0) return;
  const { tables, now } = transaction;
  for (const { number, event } of tables.events(row.number, 0, MAX_INBOX_EVENTS)) {
    addToHistory(transaction, row, { at: now, event, state: row.state, ignored: true });
    tables.deleteEvent(row.number, number);
  }
  row.inboxSize = 0;
}

/** Makes a run with no lease due at `dueAt`, unless it is due sooner. */
export function makeDue({ now, notices }: Transaction, row: RunRow, dueAt: number = now): void {
  row.dueAt = Math.min(row.dueAt ?? Infinity, Math.max(dueAt, now));
  notices.push({ kind: 'due' });
}
