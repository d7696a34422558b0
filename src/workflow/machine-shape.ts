import type { AnyActorLogic, AnyMachineSnapshot, AnyStateMachine, AnyStateNode } from 'xstate';
import { activeStatesOf } from '../xstate/index.js';
import { inlineSpawns } from './inline-spawns.js';

/**
 * What was set up on entering the active states. Resuming enters nothing, so a machine that differs
 * in any of this would wait for a timer or a child that is not there.
 */
export function shapeOf(snapshot: AnyMachineSnapshot): string[] {
  const parts = activeStatesOf(snapshot).flatMap((node) => [
    `${node.type === 'final' ? 'final state' : 'state'} ${node.id}`,
    ...node.after.map(({ delay }) => `after ${delay} in ${node.id}`),
    ...node.invoke.map(({ id, src }) => `invoke ${id} of ${src} in ${node.id}`),
  ]);
  return [...new Set(parts)].sort();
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
  const [, index, stateId] = /^xstate\.invoke\.(\d+)\.(.*)/s.exec(src) ?? [];
  if (stateId === undefined) {
    return Object.hasOwn(actors, src)
      ? (actors[src] as AnyActorLogic)
      : inlineSpawns(machine).get(src);
  }
  const logic = [stateWithId(machine.root, stateId)?.config.invoke].flat()[Number(index)]?.src;
  return typeof logic === 'object' ? logic : undefined;
}

/** The name of a child's logic, even if it was spawned by value. */
export function nameOfLogic(machine: AnyStateMachine, src: unknown): string | undefined {
  if (typeof src === 'string') return src;
  const { actors } = machine.implementations;
  const named = [...Object.entries(actors), ...inlineSpawns(machine)];
  return named.find(([, logic]) => logic === src)?.[0];
}
