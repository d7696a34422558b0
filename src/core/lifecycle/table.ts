import { transition } from 'xstate';
import { taskMachine, type TaskEvent, type TaskStatus } from './machine.js';

/** Statuses as small integers, in order of progress, so that "has it begun?" is one comparison. */
export const enum Status {
  Created,
  WaitingForActivation,
  WaitingToRun,
  Running,
  WaitingForChildren,
  RanToCompletion,
  Faulted,
  Canceled,
}

export const enum Move {
  Wait,
  Schedule,
  Run,
  WaitForChildren,
  Succeed,
  Fault,
  Cancel,
}

/** The moves that settle a task. */
export type Ending = Move.Succeed | Move.Fault | Move.Cancel;

export const STATUS_NAMES = [
  'created',
  'waitingForActivation',
  'waitingToRun',
  'running',
  'waitingForChildrenToComplete',
  'ranToCompletion',
  'faulted',
  'canceled',
] as const satisfies readonly TaskStatus[];

export const MOVE_NAMES = [
  'wait',
  'schedule',
  'run',
  'waitForChildren',
  'succeed',
  'fault',
  'cancel',
] as const satisfies readonly TaskEvent['type'][];

// An XState actor for each task would cost 65 times a promise, so the machine is asked once, here.
const table: readonly (Status | undefined)[] = STATUS_NAMES.flatMap((value) => {
  const from = taskMachine.resolveState({ value, context: {} });
  return MOVE_NAMES.map((type): Status | undefined =>
    from.can({ type })
      ? STATUS_NAMES.indexOf(transition(taskMachine, from, { type })[0].value)
      : undefined,
  );
});

/** The status that `move` leads to, or `undefined` where the machine has no such transition. */
export function nextStatus(from: Status, move: Move): Status | undefined {
  return table[from * MOVE_NAMES.length + move];
}
