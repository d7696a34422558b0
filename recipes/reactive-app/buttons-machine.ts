import { setup } from 'xstate';

/** Which buttons work. A cancel is only a request, so Run stays off until the task has ended. */
export const buttonsMachine = setup({
  types: { events: {} as { type: 'run' | 'cancel' | 'ended' } },
  actions: { startTask: () => undefined, cancelTask: () => undefined },
}).createMachine({
  initial: 'idle',
  states: {
    idle: { on: { run: 'running' } },
    running: { entry: 'startTask', on: { cancel: 'canceling', ended: 'idle' } },
    canceling: { entry: 'cancelTask', on: { ended: 'idle' } },
  },
});
