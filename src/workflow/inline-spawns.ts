import type { AnyActorLogic, AnyStateMachine } from 'xstate';
import { inlineLogicOf, statesOf } from '../xstate/index.js';

const known = /* @__PURE__ */ new WeakMap<AnyStateMachine, Map<string, AnyActorLogic>>();

/**
 * The logic written in a machine's `spawnChild` actions, named by its place. Records hold these names.
 * Each has the count for its place, so that adding an action is a mismatch and not another's logic.
 */
export function inlineSpawns(machine: AnyStateMachine): ReadonlyMap<string, AnyActorLogic> {
  let spawns = known.get(machine);
  if (spawns !== undefined) return spawns;
  known.set(machine, (spawns = new Map()));
  for (const [place, actions] of placesIn(machine)) {
    const logics = actions.flatMap((action) => inlineLogicOf(action) ?? []);
    for (const [index, logic] of logics.entries()) {
      spawns.set(`spawnChild ${index + 1} of ${logics.length} in ${place}`, logic);
    }
  }
  return spawns;
}

type Place = readonly [name: string, actions: readonly unknown[]];

function* placesIn(machine: AnyStateMachine): Iterable<Place> {
  for (const [name, action] of Object.entries(machine.implementations.actions)) {
    yield [`action ${name}`, [action]];
  }
  for (const node of statesOf(machine)) {
    yield [`entry of ${node.id}`, node.entry];
    yield [`exit of ${node.id}`, node.exit];
    yield [`initial of ${node.id}`, node.initial.actions];
    yield [`always of ${node.id}`, (node.always ?? []).flatMap(({ actions }) => actions)];
    for (const [event, transitions] of node.transitions) {
      yield [`on ${event} of ${node.id}`, transitions.flatMap(({ actions }) => actions)];
    }
  }
}
