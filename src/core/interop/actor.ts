import { createActor, type Actor } from 'xstate';
import { describeValue } from '../arguments/describe.js';
import { cancelWithReason } from '../cancellation/cancel.js';
import { taskMachine, type TaskEvent, type TaskStatus } from '../lifecycle/machine.js';
import {
  nextStatus,
  Status,
  STATUS_NAMES,
  TRANSITION_NAMES,
  type Transition,
} from '../lifecycle/table.js';
import { Flag, isSettled, type TaskRecord } from '../lifecycle/task-record.js';
import { statusStream } from './streams.js';

// XState's `toPromise` resolves with the output, so giving it a failed task makes it reject.
function outputOf(task: TaskRecord): unknown {
  if (!isSettled(task)) return undefined;
  return task.statusCode === Status.RanToCompletion ? task.heldValue : task;
}

/** A started XState actor that follows the task, and passes a `cancel` event on to it. */
export function actorOf(task: TaskRecord): Actor<typeof taskMachine> {
  let at = task.statusCode;
  const snapshot = taskMachine.resolveState({
    value: STATUS_NAMES[at],
    context: {},
    output: outputOf(task),
  });
  const actor = createActor(taskMachine, { snapshot }).start();
  const send = actor.send.bind(actor);
  const follow = (status: TaskStatus): void => {
    const [from, to] = [at, STATUS_NAMES.indexOf(status) as Status];
    const type = TRANSITION_NAMES.find((_, by: Transition) => nextStatus(from, by) === to);
    at = to;
    if (type === undefined) return;
    send(to < Status.RanToCompletion ? { type } : ({ type, output: outputOf(task) } as TaskEvent));
  };
  // Any other event would make the actor disagree with its task.
  actor.send = ({ type }): void => {
    if (type === 'cancel') return cancelWithReason(task, undefined, Flag.CanceledByHandle);
    throw new TypeError(
      `A task's actor takes only { type: 'cancel' }, but got ${describeValue(type)}. Its task makes the other moves.`,
    );
  };
  const following = statusStream(task).subscribe(follow);
  actor.subscribe({ complete: () => following.unsubscribe() });
  return actor;
}
