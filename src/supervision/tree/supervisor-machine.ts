import { createMachine, type AnyStateMachine } from 'xstate';
import type { RestartStrategy } from '../options.js';

/** What the inspector shows of a supervisor. `failing` is stopping after it has given up. */
export type SupervisorStatus =
  'starting' | 'running' | 'restarting' | 'stopping' | 'failing' | 'stopped' | 'failed';

export type SupervisorState = SupervisorStatus | 'adding' | 'deciding' | 'canceling' | 'canceled';

export type SupervisorMachineEvent =
  /** No child is left to start. */
  | 'allStarted'
  /** `add` has brought a child. */
  | 'add'
  /** A child awaits the decision whether it may restart. */
  | 'childFailed'
  /** The same, and the children that were starting in a row are making no progress. */
  | 'stalled'
  /** The budget allows the restarts. */
  | 'restart'
  /** The budget is spent, or a child has failed its first start. */
  | 'giveUp'
  | 'stop'
  | 'cancel'
  /** No fan-out and no child is left. */
  | 'allStopped';

export interface SupervisorContext {
  readonly strategy: RestartStrategy;
  /** All its children have had their first start. */
  readonly hasStarted: boolean;
}

type Guard = (args: { context: SupervisorContext }) => boolean;

const restartsAlone: Guard = ({ context }) => context.strategy === 'oneForOne';
const restartsGroups: Guard = ({ context }) => context.strategy !== 'oneForOne';
const isFirstStart: Guard = ({ context }) => !context.hasStarted;

/**
 * The life of a supervisor. `SupervisorRun` acts on each state that this machine enters.
 *
 * As in OTP, a failure waits while children start in a row: `starting`, `adding` and a group's
 * `restarting` do not take `childFailed`. They leave by `allStarted`, or else by `stalled`.
 */
export const supervisorMachine: AnyStateMachine = /* @__PURE__ */ createMachine({
  types: {} as { context: SupervisorContext; events: { type: SupervisorMachineEvent } },
  id: 'supervisor',
  context: { strategy: 'oneForOne', hasStarted: false },
  initial: 'starting',
  states: {
    starting: {
      on: {
        allStarted: 'running',
        stalled: 'deciding',
        giveUp: 'failing',
        cancel: 'canceling',
      },
    },
    running: {
      on: {
        add: { guard: restartsGroups, target: 'adding' },
        childFailed: 'deciding',
        stop: 'stopping',
        cancel: 'canceling',
      },
    },
    adding: {
      on: { allStarted: 'running', stalled: 'deciding', stop: 'stopping', cancel: 'canceling' },
    },
    deciding: {
      on: {
        restart: [{ guard: isFirstStart, target: 'starting' }, { target: 'restarting' }],
        giveUp: 'failing',
      },
    },
    restarting: {
      on: {
        allStarted: 'running',
        childFailed: { guard: restartsAlone, target: 'deciding' },
        stalled: 'deciding',
        stop: 'stopping',
        cancel: 'canceling',
      },
    },
    stopping: { on: { allStopped: 'stopped' } },
    canceling: { on: { allStopped: 'canceled' } },
    failing: { on: { allStopped: 'failed' } },
    stopped: { type: 'final' },
    canceled: { type: 'final' },
    failed: { type: 'final' },
  },
});

export const STATUS_OF: Readonly<Record<SupervisorState, SupervisorStatus>> = {
  starting: 'starting',
  running: 'running',
  adding: 'running',
  deciding: 'restarting',
  restarting: 'restarting',
  stopping: 'stopping',
  canceling: 'stopping',
  failing: 'failing',
  stopped: 'stopped',
  canceled: 'stopped',
  failed: 'failed',
};
