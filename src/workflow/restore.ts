import {
  createActor,
  type ActorOptions,
  type AnyActor,
  type AnyActorLogic,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type EventObject,
  type Snapshot,
} from 'xstate';
import { quote } from '../core/index.js';
import { deserialize } from '../serialization/index.js';
import { asRecordError } from './errors.js';
import { checkShape, logicNamed, shapeOf, withoutStates } from './machine-shape.js';
import { buildSnapshot, type MachineData } from './machine-state.js';
import type { StoredActor, StoredMachine, StoredWorkflow } from './record.js';
import { reviveReference, type StoredReference } from './references.js';
import { startAll, type Restored } from './restart.js';
import type { RootOptions, Seed } from './seed.js';
import {
  isMachine,
  isWrapped,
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
  const read = (text: string): unknown => {
    let misfit: unknown;
    const value = deserialize(text, (reference: number | StoredReference) => {
      if (typeof reference === 'number') return actors[reference - 1];
      try {
        return fitting(() => reviveReference(reference, machine, at(0)));
      } catch (error) {
        // Thrown from here, it would be taken for damaged text.
        return void (misfit ??= error);
      }
    });
    if (misfit !== undefined) throw misfit;
    return value;
  };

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
      const data = read(row.data) as Snapshot<unknown>;
      const children = Object.entries(row.machine?.children ?? {}).map(([key, n]) => [key, at(n)]);
      const snapshot = fitting(() =>
        row.machine === undefined
          ? (logic.restoreSnapshot?.(data, scopeOf(actor)) ?? data)
          : {
              ...machineSnapshotOf(
                logic as AnyStateMachine,
                row.machine,
                data as MachineData,
                actor,
              ),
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
      event: read(timer.event) as EventObject,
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

function machineSnapshotOf(
  machine: AnyStateMachine,
  stored: StoredMachine,
  data: MachineData,
  actor: AnyActor,
): AnyMachineSnapshot {
  const snapshot = buildSnapshot(machine, stored, data, actor);
  if (stored.shape.length === 0) return snapshot;
  const isMigrated =
    isWrapped(machine, 'restoreSnapshot') &&
    JSON.stringify(snapshot.value) !== JSON.stringify(stored.value);
  if (isMigrated) checkShape(withoutStates(stored.shape), withoutStates(shapeOf(snapshot)));
  else checkShape(stored.shape, shapeOf(snapshot));
  return snapshot;
}
