import type { AnyActorLogic, AnyMachineSnapshot, AnyStateMachine, AnyStateNode } from 'xstate';
import { quote } from '../core/index.js';
import { activeStatesOf, inlineInvokeOf, isMachine, statesOf } from '../xstate/index.js';
import { inlineSpawns } from './inline-spawns.js';

// XState keeps the same list of states from one snapshot to the next, until a state changes.
const latestShapes = /* @__PURE__ */ new WeakMap<object, { states: object; shape: string[] }>();

/**
 * What was set up on entering the active states. Resuming enters nothing, so a machine that differs
 * in any of this would wait for a timer or a child that is not there.
 */
export function shapeOf(snapshot: AnyMachineSnapshot): readonly string[] {
  const states = activeStatesOf(snapshot);
  const known = latestShapes.get(snapshot.machine);
  if (known?.states === states) return known.shape;
  const parts = states.flatMap((node) => [
    `${node.type === 'final' ? 'final state' : 'state'} ${node.id}`,
    ...node.after.map(({ delay }) => `after ${delay} in ${node.id}`),
    ...node.invoke.map(({ id, src }) => `invoke ${id} of ${src} in ${node.id}`),
  ]);
  const shape = [...new Set(parts)].sort();
  latestShapes.set(snapshot.machine, { states, shape });
  return shape;
}

/** Throws unless a machine with the `present` shape can go on from the `saved` one. */
export function checkShape(saved: readonly string[], present: readonly string[]): void {
  const gone = saved.find((part) => !present.includes(part));
  if (gone !== undefined) throw new Error(`the machine no longer has ${quote(gone)}`);
  const added = present.find((part) => !saved.includes(part));
  if (added !== undefined) throw new Error(`it was saved without ${quote(added)}`);
}

/** What is left to compare when a migration has moved the machine to another state. */
export function withoutStates(shape: readonly string[]): string[] {
  return shape.filter((part) => !part.startsWith('state '));
}

/** The root, and each machine that can run below it, with the `src` names that lead there. */
export function machinesUnder(root: AnyStateMachine): ReadonlyMap<AnyStateMachine, string[]> {
  const paths = new Map<AnyStateMachine, string[]>([[root, []]]);
  for (const [machine, path] of paths) {
    const invoked = statesOf(machine).flatMap(({ invoke }) => invoke.map(({ src }) => String(src)));
    const listed = Object.keys(machine.implementations.actors);
    for (const src of [...listed, ...invoked, ...inlineSpawns(machine).keys()]) {
      const logic = logicNamed(machine, src);
      if (isMachine(logic) && !paths.has(logic)) paths.set(logic, [...path, src]);
    }
  }
  return paths;
}

/**
 * Unlike XState's `getStateNodeById`, this takes an id with a dot in it as it is. As there, the last
 * state with the id wins, as when one has the id of its machine.
 */
export function stateWithId(node: AnyStateNode, id: string): AnyStateNode | undefined {
  for (const child of Object.values(node.states).reverse()) {
    const found = stateWithId(child, id);
    if (found !== undefined) return found;
  }
  return node.id === id ? node : undefined;
}

/** The logic that a child's `src` names. XState makes up a name for logic written in `invoke`. */
export function logicNamed(machine: AnyStateMachine, src: string): AnyActorLogic | undefined {
  const { actors } = machine.implementations;
  const place = inlineInvokeOf(src);
  if (place === undefined) {
    return Object.hasOwn(actors, src)
      ? (actors[src] as AnyActorLogic)
      : inlineSpawns(machine).get(src);
  }
  const logic = [stateWithId(machine.root, place.stateId)?.config.invoke].flat()[place.index]?.src;
  return typeof logic === 'object' ? logic : undefined;
}

/** The name of a child's logic, even if it was spawned by value. */
export function nameOfLogic(machine: AnyStateMachine, src: unknown): string | undefined {
  if (typeof src === 'string') return src;
  const { actors } = machine.implementations;
  const named = [...Object.entries(actors), ...inlineSpawns(machine)];
  return named.find(([, logic]) => logic === src)?.[0];
}
