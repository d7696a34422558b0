import { createMachine, transition } from 'xstate';

/** Where a supervisor is in its life. `failing` is stopping after it has given up. */
export type SupervisorState =
  'starting' | 'running' | 'restarting' | 'stopping' | 'failing' | 'stopped' | 'failed';

export type SupervisorMove = 'allStarted' | 'restart' | 'stop' | 'fail' | 'allStopped';

const supervisorMachine = /* @__PURE__ */ createMachine({
  types: {} as { events: { type: SupervisorMove } },
  id: 'supervisor',
  initial: 'starting',
  states: {
    starting: { on: { allStarted: 'running', stop: 'stopping', fail: 'failing' } },
    running: { on: { restart: 'restarting', stop: 'stopping', fail: 'failing' } },
    restarting: { on: { allStarted: 'running', stop: 'stopping', fail: 'failing' } },
    stopping: { on: { allStopped: 'stopped' } },
    failing: { on: { allStopped: 'failed' } },
    stopped: { type: 'final' },
    failed: { type: 'final' },
  },
});

/** A supervisor's state. It changes only by a transition of the machine. */
export class Lifecycle {
  private snapshot = supervisorMachine.resolveState({ value: 'starting', context: {} });

  get state(): SupervisorState {
    return this.snapshot.value as SupervisorState;
  }

  /** True until it begins to stop. */
  get isUp(): boolean {
    const { state } = this;
    return state === 'running' || state === 'starting' || state === 'restarting';
  }

  /** Returns false if the present state has no such transition. */
  tryMove(type: SupervisorMove): boolean {
    const from = this.state;
    [this.snapshot] = transition(supervisorMachine, this.snapshot, { type });
    return this.state !== from;
  }
}
