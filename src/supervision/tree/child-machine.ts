import { createMachine, type AnyStateMachine } from 'xstate';
import type { RestartMode } from '../options.js';

/** Where a child is. It has a run in `starting`, in `running` and in the `stopping…` states. */
export type ChildState =
  | 'waiting'
  | 'starting'
  | 'running'
  | 'failedToStart'
  | 'finished'
  | 'awaitingDecision'
  | 'backingOff'
  | 'due'
  | 'stoppingToRestart'
  | 'stoppingToBackOff'
  | 'stoppingForGood'
  | 'removed';

export type ChildEvent =
  /** Its turn to start has come. */
  | 'start'
  /** Its `init` has succeeded. */
  | 'started'
  /** Its run has ended without an error. */
  | 'finish'
  /** Its run has ended with an error, or was abandoned. */
  | 'crash'
  /** A restart that includes it has been granted. */
  | 'restart'
  /** It is the first of that restart, and must wait for the back-off. */
  | 'backOff'
  | 'backOffOver'
  /** It is not wanted any more, or its supervisor is stopping. */
  | 'remove';

export interface ChildContext {
  readonly restart: RestartMode;
  /** An `init` of this child has succeeded, now or before. */
  readonly hasStarted: boolean;
}

type Guard = (args: { context: ChildContext }) => boolean;

const isPermanent: Guard = ({ context }) => context.restart === 'permanent';
const isTemporary: Guard = ({ context }) => context.restart === 'temporary';
const isFirstStart: Guard = ({ context }) => !context.hasStarted;

/** The life of a supervised child. `Child` acts on each state that this machine enters. */
export const childMachine: AnyStateMachine = /* @__PURE__ */ createMachine({
  types: {} as { context: ChildContext; events: { type: ChildEvent } },
  id: 'child',
  context: { restart: 'permanent', hasStarted: false },
  initial: 'waiting',
  states: {
    waiting: { on: { start: 'starting', remove: 'removed' } },
    starting: {
      on: {
        started: 'running',
        crash: [{ guard: isFirstStart, target: 'failedToStart' }, { target: 'awaitingDecision' }],
        restart: 'stoppingToRestart',
        remove: 'stoppingForGood',
      },
    },
    running: {
      on: {
        finish: [
          { guard: isPermanent, target: 'awaitingDecision' },
          { guard: isTemporary, target: 'removed' },
          { target: 'finished' },
        ],
        crash: [{ guard: isTemporary, target: 'removed' }, { target: 'awaitingDecision' }],
        restart: [
          { guard: isTemporary, target: 'stoppingForGood' },
          { target: 'stoppingToRestart' },
        ],
        remove: 'stoppingForGood',
      },
    },
    failedToStart: { on: { remove: 'removed' } },
    finished: { on: { restart: 'due', remove: 'removed' } },
    awaitingDecision: { on: { restart: 'due', remove: 'removed' } },
    backingOff: { on: { backOffOver: 'due', restart: 'due', remove: 'removed' } },
    due: { on: { start: 'starting', backOff: 'backingOff', remove: 'removed' } },
    stoppingToRestart: {
      on: { finish: 'due', crash: 'due', backOff: 'stoppingToBackOff', remove: 'stoppingForGood' },
    },
    stoppingToBackOff: {
      on: {
        finish: 'backingOff',
        crash: 'backingOff',
        backOffOver: 'stoppingToRestart',
        remove: 'stoppingForGood',
      },
    },
    stoppingForGood: { on: { finish: 'removed', crash: 'removed' } },
    removed: { type: 'final' },
  },
});
