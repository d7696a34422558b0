import type { AnyEventObject, StateValue } from 'xstate';
import { quote, TaskCanceledError } from '../../core/index.js';
import { deserialize } from '../../serialization/index.js';
import { readSummary } from '../../workflow/index.js';
import type { StoredHistoryEntry, StoredRun } from '../backend/backend.js';
import { isFinished } from '../types.js';
import type { WorkflowHistoryEntry, WorkflowInfo } from './types.js';

/** Never throws, so that a damaged run can still be listed. */
export function infoOf(run: StoredRun): WorkflowInfo {
  const { id, name, status, record, createdAt, updatedAt } = run;
  return {
    id,
    name,
    status,
    state: stateOf(run.state),
    context: record === undefined ? undefined : orUndefined(() => readSummary(id, record).context),
    error: status === 'canceled' ? canceledError(run) : storedError(run),
    wakeAt: isFinished(status) ? undefined : run.wakeAt,
    createdAt,
    updatedAt,
  };
}

export function historyEntryOf({
  at,
  event,
  state,
  ignored,
}: StoredHistoryEntry): WorkflowHistoryEntry {
  const copy = orUndefined(() => deserialize(event) as AnyEventObject);
  return { at, event: copy ?? { type: '(damaged)' }, state: stateOf(state), ignored };
}

/** The fault, or the reason. If its text is damaged, the error that says so. */
export function storedError({ error }: StoredRun): unknown {
  try {
    return error === undefined ? undefined : deserialize(error);
  } catch (damage) {
    return damage;
  }
}

function canceledError(run: StoredRun): Error {
  const cause = storedError(run);
  const reason = typeof cause === 'string' ? `: ${quote(cause)}` : '';
  return new TaskCanceledError(`Workflow ${quote(run.id)} was canceled${reason}.`, { cause });
}

function stateOf(json: string | undefined): StateValue | undefined {
  return json === undefined ? undefined : orUndefined(() => JSON.parse(json));
}

function orUndefined<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
