import type { AnyStateMachine } from 'xstate';
import { deriveTable } from '../../core/index.js';

type Table = (state: string, event: string) => string | undefined;

const tablesByMachine = new WeakMap<AnyStateMachine, Map<string, Table>>();

/**
 * The state that `event` leads to, or `undefined` where the machine has no such transition.
 * `context` is what the guards read. It has few values, and each gets a table at its first use.
 */
export function nextState<State extends string>(
  machine: AnyStateMachine,
  context: object,
  state: State,
  event: string,
): State | undefined {
  let tables = tablesByMachine.get(machine);
  if (tables === undefined) tablesByMachine.set(machine, (tables = new Map<string, Table>()));
  const key = Object.values(context).join();
  let table = tables.get(key);
  if (table === undefined) tables.set(key, (table = tableByName(machine, context)));
  return table(state, event) as State | undefined;
}

function tableByName(machine: AnyStateMachine, context: object): Table {
  const states = Object.keys(machine.states);
  const events: string[] = machine.events;
  const next = deriveTable(machine, states, events, context);
  return (state, event) => {
    const column = events.indexOf(event);
    const found = column < 0 ? undefined : next(states.indexOf(state), column);
    return found === undefined ? undefined : states[found];
  };
}
