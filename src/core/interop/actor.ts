import { createActor, type Actor } from 'xstate';
import { describeValue } from '../arguments/describe.js';
import { cancelWithReason } from '../cancellation/cancel.js';
import type { Cell } from '../lifecycle/cell.js';
import { taskMachine, type TaskStatus } from '../lifecycle/machine.js';
import {
  MOVE_NAMES,
  nextStatus,
  STATUS_NAMES,
  type Move,
  type Status,
} from '../lifecycle/table.js';
import { statusStream } from './streams.js';

/** A started XState actor that follows the task, and passes a `cancel` event on to it. */
export function actorOf(cell: Cell): Actor<typeof taskMachine> {
  const snapshot = taskMachine.resolveState({ value: STATUS_NAMES[cell.status], context: {} });
  const actor = createActor(taskMachine, { snapshot }).start();
  const send = actor.send.bind(actor);
  let at = cell.status;
  const follow = (status: TaskStatus): void => {
    const [from, to] = [at, STATUS_NAMES.indexOf(status) as Status];
    const type = MOVE_NAMES.find((_, move: Move) => nextStatus(from, move) === to);
    at = to;
    if (type !== undefined) send({ type });
  };
  // Any other event would make the actor disagree with its task.
  actor.send = ({ type }): void => {
    if (type === 'cancel') return cancelWithReason(cell, undefined);
    throw new TypeError(
      `A task's actor takes only { type: 'cancel' }, but got ${describeValue(type)}. Its task makes the other moves.`,
    );
  };
  const following = statusStream(cell).subscribe(follow);
  actor.subscribe({ complete: () => following.unsubscribe() });
  return actor;
}
