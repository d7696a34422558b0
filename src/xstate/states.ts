import type { AnyStateMachine, AnyStateNode } from 'xstate';

/** Every state of a machine, the root first. */
export function statesOf(machine: AnyStateMachine): AnyStateNode[] {
  const states: AnyStateNode[] = [machine.root];
  for (const state of states) states.push(...Object.values(state.states));
  return states;
}
