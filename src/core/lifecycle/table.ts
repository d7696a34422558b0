import { deriveTable } from './derive-table.js';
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

export const enum Transition {
  Wait,
  Schedule,
  Run,
  WaitForChildren,
  Succeed,
  Fault,
  Cancel,
}

/** The transitions that settle a task. */
export type Ending = Transition.Succeed | Transition.Fault | Transition.Cancel;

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

export const TRANSITION_NAMES = [
  'wait',
  'schedule',
  'run',
  'waitForChildren',
  'succeed',
  'fault',
  'cancel',
] as const satisfies readonly TaskEvent['type'][];

/** The status that a transition leads to, or `undefined` where the machine has no such transition. */
export const nextStatus: (from: Status, by: Transition) => Status | undefined = deriveTable(
  taskMachine,
  STATUS_NAMES,
  TRANSITION_NAMES,
);
