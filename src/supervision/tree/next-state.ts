import { transition, type AnyStateMachine } from 'xstate';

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
  if (table === undefined) tables.set(key, (table = deriveTable(machine, context)));
  return table(state, event) as State | undefined;
}

function deriveTable(machine: AnyStateMachine, context: object): Table {
  const table = new Map<string, string>();
  for (const value of Object.keys(machine.states)) {
    const from = machine.resolveState({ value, context });
    for (const type of machine.events) {
      if (from.can({ type }))
        table.set(`${value} ${type}`, transition(machine, from, { type })[0].value);
    }
  }
  return (state, event) => table.get(`${state} ${event}`);
}
