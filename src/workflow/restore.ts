import {
  createActor,
  type ActorOptions,
  type AnyActor,
  type AnyActorLogic,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type AnyStateNode,
  type EventObject,
  type Snapshot,
} from 'xstate';
import { quote } from '../core/index.js';
import { deserialize } from '../serialization/index.js';
import { asRecordError } from './errors.js';
import { logicNamed, shapeOf, stateWithId } from './machine-shape.js';
import type { StoredActor, StoredMachine, StoredWorkflow } from './record.js';
import { startAll, type Restored } from './restart.js';
import type { RootOptions, Seed } from './seed.js';
import {
  isMachine,
  parentOf,
  scopeOf,
  setActorState,
  stopActor,
  useFreshIds,
} from '../xstate/index.js';

/** Rebuilds a record's actors without running anything. Throws `WorkflowRecordError`. */
export function restore(
  id: string,
  machine: AnyStateMachine,
  stored: StoredWorkflow,
  { inspect, systemId, logger }: RootOptions,
): Seed {
  // Actors can refer to each other in any order, so all are made before any gets its state.
  const actors: AnyActor[] = [];
  const at = (position: number): AnyActor => {
    const actor = actors[position];
    if (actor === undefined) throw new RangeError(`there is no actor ${position}`);
    return actor;
  };
  const fitting = <T>(work: () => T): T => asRecordError(id, 'mismatch', work);

  return asRecordError(id, 'damaged', () => {
    for (const row of stored.actors) {
      const own = { id: row.id, src: row.src, systemId: row.running ? row.systemId : undefined };
      const root = { src: machine, ...(systemId && { systemId }), ...(logger && { logger }) };
      const place = row.parent === undefined ? root : { parent: at(row.parent) };
      actors.push(createBlank({ ...own, ...place }));
    }
    const restored = stored.actors.map((row, position): Restored => {
      const actor = at(position);
      const logic = fitting(() => logicOf(row, parentOf(actor), machine));
      const data = deserialize(row.data, actors) as Snapshot<unknown>;
      const children = Object.entries(row.machine?.children ?? {}).map(([key, n]) => [key, at(n)]);
      const snapshot = fitting(() =>
        row.machine === undefined
          ? (logic.restoreSnapshot?.(data, scopeOf(actor)) ?? data)
          : {
              ...stateOf(logic, row.machine, actor),
              ...data,
              children: Object.fromEntries(children),
            },
      );
      // Some logic, such as `fromTransition`, still says `active` once stopped, and would be started.
      const isStale = !row.running && snapshot.status === 'active';
      setActorState(actor, logic, isStale ? { ...snapshot, status: 'stopped' } : snapshot);
      if (!row.running) stopActor(actor);
      return { row, actor };
    });
    const timers = stored.timers.map((timer) => ({
      source: at(timer.source),
      target: at(timer.target),
      event: deserialize(timer.event, actors) as EventObject,
      id: timer.id,
      dueAt: timer.dueAt ?? Infinity,
    }));
    useFreshIds(at(0));
    const start = (): void => startAll(restored.splice(0), inspect);
    return { root: at(0), timers, isRestored: true, start };
  });
}

function createBlank(options: ActorOptions<AnyActorLogic>): AnyActor {
  const blank = { getInitialSnapshot: () => ({ status: 'active' }) } as unknown as AnyActorLogic;
  return createActor(blank, options);
}

function logicOf(
  { id, src = '', machine }: StoredActor,
  parent: AnyActor | undefined,
  rootMachine: AnyStateMachine,
): AnyActorLogic {
  const logic = parent ? logicNamed(parent.logic as AnyStateMachine, src) : rootMachine;
  if (logic === undefined) throw new Error(`the child ${quote(id)} needs the actor ${quote(src)}`);
  if (isMachine(logic) !== (machine !== undefined)) {
    throw new Error(`the actor ${quote(src)} ${machine ? 'was' : 'was not'} a machine`);
  }
  return logic;
}

function stateOf(logic: AnyActorLogic, stored: StoredMachine, actor: AnyActor): object {
  const machine = logic as AnyStateMachine;
  const historyValue = Object.fromEntries(
    Object.entries(stored.history).map(([id, remembered]) => [
      id,
      remembered.map((each) => rememberedState(machine, each)),
    ]),
  );
  const blank = { status: 'active', value: stored.value, context: {}, children: {} };
  const state = machine.restoreSnapshot(blank as never, scopeOf(actor)) as AnyMachineSnapshot;
  if (stored.shape.length > 0) checkShape(stored.shape, shapeOf(state));
  return { ...state, historyValue };
}

function rememberedState(machine: AnyStateMachine, id: string): AnyStateNode {
  const state = stateWithId(machine.root, id);
  if (state === undefined) throw new Error(`a history state remembers ${quote(id)}, which is gone`);
  return state;
}

function checkShape(saved: readonly string[], present: readonly string[]): void {
  const gone = saved.find((part) => !present.includes(part));
  if (gone !== undefined) throw new Error(`the machine no longer has ${quote(gone)}`);
  const added = present.find((part) => !saved.includes(part));
  if (added !== undefined) throw new Error(`it was saved without ${quote(added)}`);
}
