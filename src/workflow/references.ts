// XState's own objects that a context may hold. They are not plain data, so a record describes them.
import {
  createEmptyActor,
  type AnyActor,
  type AnyMachineSnapshot,
  type AnyStateMachine,
} from 'xstate';
import { quote } from '../core/index.js';
import { isActor, isEmptyActor, isMachine, isObservableSnapshot } from '../xstate/index.js';
import { logicNamed, machinesUnder } from './machine-shape.js';
import { buildSnapshot, historyOf, machineDataOf, type MachineData } from './machine-state.js';
import type { StoredMachine } from './record.js';

export type StoredReference =
  | { readonly kind: 'empty actor' }
  | { readonly kind: 'observable snapshot'; readonly data: object }
  | ({
      readonly kind: 'machine snapshot';
      /** The `src` of each machine on the way down from the root. */
      readonly path: readonly string[];
      readonly data: MachineData;
      readonly children: object;
    } & Pick<StoredMachine, 'value' | 'history'>);

function isMachineSnapshot(value: unknown): value is AnyMachineSnapshot {
  const { machine, matches } = (value ?? {}) as Partial<AnyMachineSnapshot>;
  return typeof matches === 'function' && isMachine(machine);
}

export function isXStateObject(value: unknown): boolean {
  return isActor(value) || isMachineSnapshot(value) || isObservableSnapshot(value);
}

/** Gives `undefined` for anything else, and for a snapshot of a machine outside the workflow. */
export function describeReference(
  value: unknown,
  root: AnyStateMachine,
): StoredReference | undefined {
  if (isEmptyActor(value)) return { kind: 'empty actor' };
  if (isObservableSnapshot(value)) {
    const { status, context, output, error } = value;
    return { kind: 'observable snapshot', data: { status, context, output, error } };
  }
  if (!isMachineSnapshot(value)) return undefined;
  for (const [machine, path] of machinesUnder(root)) {
    if (machine.root !== value.machine.root) continue;
    const state = { value: value.value, history: historyOf(value), children: value.children };
    return { kind: 'machine snapshot', path, ...state, data: machineDataOf(machine, value) };
  }
  return undefined;
}

export function reviveReference(
  stored: StoredReference,
  root: AnyStateMachine,
  owner: AnyActor,
): unknown {
  if (stored.kind === 'empty actor') return createEmptyActor();
  if (stored.kind === 'observable snapshot') return stored.data;
  const machine = stored.path.reduce((parent, src) => {
    const logic = logicNamed(parent, src);
    if (isMachine(logic)) return logic;
    throw new Error(`a snapshot in the context needs the machine ${quote(src)}`);
  }, root);
  return { ...buildSnapshot(machine, stored, stored.data, owner), children: stored.children };
}

/** What a reader without the machine sees. */
export function summarizeReference(stored: StoredReference): unknown {
  if (stored.kind === 'empty actor') return undefined;
  return stored.kind === 'machine snapshot' ? { value: stored.value, ...stored.data } : stored.data;
}
