import {
  firstErrorOf,
  isCleaningUp,
  schedulerOfTask,
  stopRequestOf,
  type Task,
} from '../../core/index.js';
import type { TaskTracker } from '../tracking/tracker.js';
import type { TaskInfo } from '../types.js';
import { count, duration, errorText, label, list } from '../format.js';
import { causeOf, type Cause } from './cause.js';
import { diagnose, type Step } from './graph.js';
import { TaskIndex } from './task-index.js';

type TaskStep = Step<Task<unknown>, Cause>;

const STEPS_AT_EACH_END = 8;
const MOST_OTHERS = 5;

export function explain(task: Task<unknown>, tracker: TaskTracker): string {
  if (task.isCompleted) {
    const error = task.isFaulted ? errorText(firstErrorOf(task)) : undefined;
    const { id, name, status } = task;
    return explainSettled({ id, name, status, error, site: tracker.find(task)?.site });
  }
  const index = new TaskIndex(tracker);
  const { path, cycle, others } = diagnose(task, (each) => causeOf(each, index));
  const show = (step: TaskStep): string => showStep(step, tracker);
  const paragraphs = [
    showPath(path, show),
    cycle.length > 0 ? showDeadlock(cycle) : (showIgnoredCancel(path) ?? showRoot(path.at(-1))),
    showOthers(others, show),
  ];
  return paragraphs.filter(Boolean).join('\n\n');
}

export function explainId(id: number, tracker: TaskTracker): string {
  const record = tracker.live.get(id) ?? tracker.history.toArray().find((each) => each.id === id);
  if (record?.task !== undefined) return explain(record.task, tracker);
  if (record?.settledAtMs !== undefined) return explainSettled(record);
  if (record !== undefined)
    return `${label(record)} was ${record.status} when the inspector stopped.`;
  return `Task #${id} is not known: it settled too long ago, or the inspector has not seen it.`;
}

function explainSettled(info: Pick<TaskInfo, 'id' | 'name' | 'status' | 'error' | 'site'>): string {
  const outcome =
    info.error === undefined ? `${info.status}.` : `${info.status} with ${info.error}`;
  const site = info.site === undefined ? '' : `\n    created at ${info.site}`;
  return `${label(info)} has finished: ${outcome}${site}`;
}

function showStep({ subject: task, why }: TaskStep, tracker: TaskTracker): string {
  const record = tracker.find(task);
  const since = (atMs: number): string => duration(tracker.nowMs() - atMs);
  const request = stopRequestOf(task);
  const requestedAtMs = record?.cancelRequestedAtMs;
  const ago = requestedAtMs === undefined ? '' : ` ${since(requestedAtMs)} ago`;
  const facts = [
    task.status,
    request && `${request === 'cancel' ? 'cancel requested' : 'timed out'}${ago}`,
    record && `${since(record.createdAtMs)} old`,
    record?.site && `created at ${record.site}`,
  ];
  return `${label(task)} ${why.describe()}.\n    ${facts.filter(Boolean).join(', ')}`;
}

function showPath(path: readonly TaskStep[], show: (step: TaskStep) => string): string {
  const hidden = path.length - 2 * STEPS_AT_EACH_END;
  if (hidden <= 1) return path.map(show).join('\n');
  return [
    ...path.slice(0, STEPS_AT_EACH_END).map(show),
    `… ${count(hidden, 'more task')}, each waiting for the next …`,
    ...path.slice(-STEPS_AT_EACH_END).map(show),
  ].join('\n');
}

function showRoot(root: TaskStep | undefined): string | undefined {
  return root && `Root cause: ${label(root.subject)}. ${root.why.advice ?? ''}`.trimEnd();
}

function showDeadlock(cycle: readonly TaskStep[]): string {
  const tasks = cycle.map(({ subject }) => subject);
  // Unnamed waits, such as for a lock, are left out: the user knows the tasks on either side.
  const known = tasks.filter(
    ({ name, status }) => name !== undefined || status !== 'waitingForActivation',
  );
  const named = known.length > 0 ? known : tasks;
  const who = named.length === 1 ? 'waits for itself' : 'wait for each other in a cycle';
  const advice = tasks.some(({ status }) => status === 'waitingToRun')
    ? 'A body keeps its slot while it awaits. Run the inner task on another scheduler, or let the outer body end without awaiting it.'
    : 'Remove one of these waits. If they are for locks, take the locks in the same order everywhere.';
  const timed = tasks.find(({ options }) => (options.timeoutMs ?? Infinity) < Infinity);
  const timeoutHint = timed ? ` The timeoutMs of ${label(timed)} may break it.` : '';
  return `Root cause: a deadlock. ${list(named, label)} ${who}.${timeoutHint}\n${advice}`;
}

/** Names the last task on the path that was asked to cancel, if its body is still running. */
function showIgnoredCancel(path: readonly TaskStep[]): string | undefined {
  const task = path.findLast(({ subject }) => stopRequestOf(subject) !== undefined)?.subject;
  if (task?.status !== 'running' || isCleaningUp(task)) return undefined;
  // Without a scheduler it is the library's own task, such as a server that drains.
  if (schedulerOfTask(task) === undefined) return undefined;
  return (
    `Root cause: ${label(task)} is ignoring a ${stopRequestOf(task) === 'cancel' ? 'cancel' : 'cancel by its time-out'}. A running body has to stop by itself.\n` +
    'Pass context.signal to what it waits for, and call context.throwIfCanceled() in loops.'
  );
}

function showOthers(others: readonly TaskStep[], show: (step: TaskStep) => string): string {
  if (others.length === 0) return '';
  const rest = others.length - MOST_OTHERS;
  return [
    'Other waits end here:',
    ...others.slice(0, MOST_OTHERS).map(show),
    ...(rest > 0 ? [`… and ${count(rest, 'more task')}.`] : []),
  ].join('\n');
}
