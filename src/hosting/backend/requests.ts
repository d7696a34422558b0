// The rules for clients' requests. PostgreSQL has the same ones as functions in its schema.
import { MAX_INBOX_EVENTS } from '../limits.js';
import { isFinished } from '../types.js';
import type { Reply, Request } from './backend.js';
import { makeDue, setStatus } from './rows.js';
import type { RunRow, Transaction } from './tables.js';

type Answer = Reply['answer'];
type Start = Extract<Request, { kind: 'start' }>;
type Send = Omit<Extract<Request, { kind: 'send' }>, 'kind'>;

export function applyRequest(transaction: Transaction, request: Request): Reply {
  const row = transaction.tables.run(request.id);
  if (row === undefined) {
    return { answer: request.kind === 'start' ? create(transaction, request) : 'notFound' };
  }
  const { status, name } = row;
  return { answer: change(transaction, row, request), status, name };
}

function change(transaction: Transaction, row: RunRow, request: Request): Answer {
  switch (request.kind) {
    case 'start':
      return startAgain(transaction, row, request);
    case 'send':
      return send(transaction, row, request);
    case 'cancel':
      return cancel(transaction, row, request.reason);
    case 'retry':
      return retry(transaction, row, request.trace);
    case 'remove':
      return remove(transaction, row);
  }
}

function create(transaction: Transaction, { id, name, input, event, trace }: Start): Answer {
  const { tables, now, notices } = transaction;
  const counts = { lastSave: 0, restarts: 0, lastEvent: 0, inboxSize: 0, lastEntry: 0 };
  const times = { dueAt: now, createdAt: now, updatedAt: now };
  const row = tables.insertRun(
    { id, name, status: 'running', activity: 'idle', trace, ...counts, ...times },
    input,
  );
  notices.push({ kind: 'due' });
  return event === undefined ? 'done' : send(transaction, row, { id, event, trace });
}

function startAgain(
  transaction: Transaction,
  row: RunRow,
  { id, name, event, trace }: Start,
): Answer {
  if (row.name !== name) return 'wrongName';
  const answer = event === undefined ? 'done' : send(transaction, row, { id, event, trace });
  return answer === 'done' ? 'unchanged' : answer;
}

function send(transaction: Transaction, row: RunRow, { event, key, holdMs, trace }: Send): Answer {
  const { tables, now, notices } = transaction;
  // The key comes first: the event that a sender repeats may be the one that finished the run.
  if (key !== undefined && tables.hasKey(row.number, key)) return 'unchanged';
  if (isFinished(row.status)) return 'wrongStatus';
  if (row.inboxSize >= MAX_INBOX_EVENTS) return 'inboxFull';
  if (key !== undefined) tables.insertKey(row.number, key);
  const holdUntil = holdMs === undefined ? undefined : now + holdMs;
  tables.insertEvent(row.number, { number: ++row.lastEvent, at: now, event, holdUntil, trace });
  row.inboxSize++;
  if (row.lease !== undefined) notices.push({ kind: 'changed', id: row.id });
  else if (row.status === 'running') makeDue(transaction, row);
  tables.updateRun(row);
  return 'done';
}

function cancel(transaction: Transaction, row: RunRow, reason: string): Answer {
  if (isFinished(row.status)) return 'unchanged';
  setStatus(transaction, row, 'canceled', reason);
  transaction.tables.updateRun(row);
  return 'done';
}

function retry(transaction: Transaction, row: RunRow, trace: string | undefined): Answer {
  if (row.status !== 'faulted' && row.status !== 'blocked') return 'wrongStatus';
  setStatus(transaction, row, 'running');
  makeDue(transaction, row);
  row.restarts = 0;
  row.trace = trace ?? row.trace;
  transaction.tables.updateRun(row);
  return 'done';
}

function remove({ tables, notices }: Transaction, row: RunRow): Answer {
  if (row.status === 'running') return 'wrongStatus';
  tables.deleteRun(row);
  notices.push({ kind: 'finished', id: row.id });
  return 'done';
}
