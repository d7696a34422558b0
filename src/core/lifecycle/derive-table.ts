import { transition, type AnyStateMachine } from 'xstate';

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
    const from = machine.resolveState({ value, context });
    return events.map((type): number | undefined =>
      from.can({ type }) ? states.indexOf(transition(machine, from, { type })[0].value) : undefined,
    );
  });
  const width = events.length;
  return (state, event) => table[state * width + event];
}
