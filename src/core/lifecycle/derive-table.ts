import { createActor, type AnyStateMachine } from 'xstate';

/**
 * Asks a machine for all its transitions once, since an actor for each use would be far too slow.
 * The function that it returns takes positions in `states` and `events`, and gives the position of
 * the next state, or `undefined` where the machine has no such transition. Guards read `context`.
 */
export function deriveTable(
  machine: AnyStateMachine,
  states: readonly string[],
  events: readonly string[],
  context: object = {},
): (state: number, event: number) => number | undefined {
  const table = states.flatMap((value) => {
    const snapshot = machine.resolveState({ value, context });
    return events.map((type): number | undefined => {
      if (!snapshot.can({ type })) return undefined;
      // XState's pure `transition` would do, but it came only in 5.19.
      const actor = createActor(machine, { snapshot }).start();
      actor.send({ type });
      return states.indexOf(actor.getSnapshot().value);
    });
  });
  const width = events.length;
  return (state, event) => table[state * width + event];
}
