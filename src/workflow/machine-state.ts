// One machine's snapshot, to and from plain data. XState's users store class instances and migrate
// by wrapping `getPersistedSnapshot` and `restoreSnapshot`, so a machine that does gets its say.
import type { AnyActor, AnyMachineSnapshot, AnyStateMachine, AnyStateNode } from 'xstate';
import { quote } from '../core/index.js';
import { isWrapped, scopeOf } from '../xstate/index.js';
import { stateWithId } from './machine-shape.js';
import type { StoredMachine } from './record.js';

export interface MachineData {
  readonly status: string;
  readonly context: unknown;
  readonly output: unknown;
  readonly error: unknown;
  /** What the machine's own `getPersistedSnapshot` returned. */
  readonly persisted?: unknown;
}

type StoredState = Pick<StoredMachine, 'value' | 'history'>;

export function historyOf({ historyValue }: AnyMachineSnapshot): StoredMachine['history'] {
  const history = Object.entries(historyValue);
  return Object.fromEntries(history.map(([id, nodes]) => [id, nodes.map((node) => node.id)]));
}

export function machineDataOf(machine: AnyStateMachine, snapshot: AnyMachineSnapshot): MachineData {
  const { status, context, output, error } = snapshot;
  if (!isWrapped(machine, 'getPersistedSnapshot')) return { status, context, output, error };
  // Each child has a row of its own.
  const persisted = machine.getPersistedSnapshot({ ...snapshot, children: {} } as never);
  const shown = (persisted ?? {}) as Partial<MachineData>;
  return { status, context: shown.context, output: shown.output, error: shown.error, persisted };
}

/** The snapshot, without its children. Throws if the state does not fit the machine. */
export function buildSnapshot(
  machine: AnyStateMachine,
  { value, history }: StoredState,
  data: MachineData,
  owner: AnyActor,
): AnyMachineSnapshot {
  const restore = (persisted: unknown): AnyMachineSnapshot =>
    machine.restoreSnapshot(persisted as never, scopeOf(owner));
  if ('persisted' in data) return restore(data.persisted);
  const historyValue = Object.fromEntries(
    Object.entries(history).map(([id, remembered]) => [
      id,
      remembered.map((each) => rememberedState(machine, each)),
    ]),
  );
  if (isWrapped(machine, 'restoreSnapshot')) {
    try {
      return restore({ ...data, value, historyValue, children: {} });
    } catch (error) {
      // It may expect what its `getPersistedSnapshot` writes, which did not write this record.
      if (!isWrapped(machine, 'getPersistedSnapshot')) throw error;
    }
  }
  // XState would walk the whole context, by recursion, to look for its own references.
  const state = restore({ status: 'active', value, context: {}, children: {} });
  return { ...state, ...data, historyValue } as AnyMachineSnapshot;
}

function rememberedState(machine: AnyStateMachine, id: string): AnyStateNode {
  const state = stateWithId(machine.root, id);
  if (state === undefined) throw new Error(`a history state remembers ${quote(id)}, which is gone`);
  return state;
}
