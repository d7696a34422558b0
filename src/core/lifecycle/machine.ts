import { createMachine, type setup } from 'xstate';

/** How a task ended. */
export type Outcome = 'ranToCompletion' | 'faulted' | 'canceled';

/** Where a task is in its life. These are the states of {@link taskMachine}. */
export type TaskStatus =
  | 'created'
  | 'waitingForActivation'
  | 'waitingToRun'
  | 'running'
  | 'waitingForChildrenToComplete'
  | Outcome;

/** What moves a task from one status to the next. */
export interface TaskEvent {
  /** Which transition to take. */
  type: 'wait' | 'schedule' | 'run' | 'waitForChildren' | 'succeed' | 'fault' | 'cancel';
}

const endings = { succeed: 'ranToCompletion', fault: 'faulted', cancel: 'canceled' } as const;
// An actor that follows a task is given its output with the event that ends it.
const final = {
  type: 'final',
  output: ({ event }: { event: object }): unknown => ('output' in event ? event.output : undefined),
} as const;

// `setup` gives the better types, but would bring every action of XState into users' bundles.
const typedSetup = (() => ({ createMachine })) as unknown as typeof setup;

/** The lifecycle of every task. No status changes except by a transition of this machine. */
export const taskMachine = typedSetup({ types: { events: {} as TaskEvent } }).createMachine({
  id: 'task',
  initial: 'created',
  output: ({ event }) => event.output,
  states: {
    created: { on: { wait: 'waitingForActivation', schedule: 'waitingToRun', cancel: 'canceled' } },
    waitingForActivation: { on: { schedule: 'waitingToRun', ...endings } },
    waitingToRun: { on: { run: 'running', fault: 'faulted', cancel: 'canceled' } },
    running: { on: { waitForChildren: 'waitingForChildrenToComplete', ...endings } },
    waitingForChildrenToComplete: { on: endings },
    ranToCompletion: final,
    faulted: final,
    canceled: final,
  },
});
