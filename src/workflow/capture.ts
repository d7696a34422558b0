import type {
  AnyActor,
  AnyActorRef,
  AnyMachineSnapshot,
  AnyStateMachine,
  AnyStateNode,
  Snapshot,
} from 'xstate';
import { quote } from '../core/index.js';
import { serialize, serializeError } from '../serialization/index.js';
import type { ActorTree } from './actor-tree.js';
import { nameOfLogic, shapeOf } from './machine-shape.js';
import { isUnnamed, outlineOf } from './outline.js';
import type { StoredActor, StoredMachine, StoredTimer, StoredWorkflow } from './record.js';
import type { DelayedEvent } from './timers.js';
import { isMachine, parentOf, syncsSnapshot } from '../xstate/index.js';

/** The tree as it stands, between events. Throws a `TypeError` that names what cannot be stored. */
export function capture(id: string, tree: ActorTree): StoredWorkflow {
  const { status, output, error } = tree.root.getSnapshot() as Snapshot<unknown>;
  const machine = tree.root.logic as AnyStateMachine;
  const outline = status !== 'active' && isUnnamed(machine) ? outlineOf(machine) : undefined;
  const heading = { id, machine: machine.id, outline };
  if (status === 'error') {
    const outcome = serializeError(error);
    return { ...heading, status: 'faulted', outcome, actors: [], timers: [] };
  }
  const table = new ActorTable(id, tree);
  const timers = tree.timers
    .list()
    .filter(({ source }) => table.canHold(source))
    .map((delayed) => table.timerOf(delayed));
  const actors = table.rows();
  if (status === 'active') return { ...heading, status: 'running', actors, timers };
  // The root's row holds the output too, so each actor that it refers to has a row.
  const outcome = table.textOf(output, 'output');
  return { ...heading, status: 'ranToCompletion', outcome, actors, timers };
}

/** Numbers the running actors, and any that have ended but are still referred to. */
class ActorTable {
  private readonly positions = new Map<AnyActorRef, number>();

  constructor(
    private readonly id: string,
    private readonly tree: ActorTree,
  ) {
    this.positionOf(tree.root);
    for (const actor of tree.running.keys()) if (this.canHold(actor)) this.positionOf(actor);
  }

  /** An actor that other logic made by hand is left out: that logic makes it again. */
  canHold(value: unknown): value is AnyActor {
    if (value === this.tree.root) return true;
    if ((value as Partial<AnyActor> | null | undefined)?.system !== this.tree.root.system) {
      return false;
    }
    const parent = parentOf(value as AnyActor);
    return isMachine(parent?.logic) && this.canHold(parent);
  }

  rows(): StoredActor[] {
    const rows: StoredActor[] = [];
    // A row can refer to actors that are not yet numbered, and this loop reaches those too.
    for (const actor of this.positions.keys()) {
      rows.push(this.naming(actor, () => this.rowOf(actor as AnyActor)));
    }
    return rows;
  }

  timerOf({ source, target, event, id, dueAt }: DelayedEvent): StoredTimer {
    return this.naming(source, () => {
      if (!this.canHold(target)) {
        throw new TypeError(
          `the delayed ${quote(event.type)} is for an actor outside the workflow.`,
        );
      }
      return {
        source: this.positionOf(source),
        target: this.positionOf(target),
        id,
        dueAt: dueAt === Infinity ? null : dueAt,
        event: this.textOf(event, `the delayed ${quote(event.type)} event`),
      };
    });
  }

  textOf(value: unknown, subject: string): string {
    return serialize(value, subject, (each) =>
      this.canHold(each) ? this.positionOf(each) + 1 : undefined,
    );
  }

  private naming<T>(actor: AnyActorRef, write: () => T): T {
    try {
      return write();
    } catch (cause) {
      const where = actor === this.tree.root ? '' : `in its child ${quote(actor.id)}, `;
      const why = cause instanceof Error ? cause.message : String(cause);
      throw new TypeError(`Workflow ${quote(this.id)} cannot be saved: ${where}${why}`, { cause });
    }
  }

  private positionOf(actor: AnyActorRef): number {
    const known = this.positions.get(actor);
    if (known !== undefined) return known;
    const parent = parentOf(actor);
    if (parent !== undefined) this.positionOf(parent);
    return this.positions.set(actor, this.positions.size).size - 1;
  }

  private rowOf(actor: AnyActor): StoredActor {
    const parent = parentOf(actor);
    const running = this.tree.running.has(actor);
    const machine = isMachine(actor.logic)
      ? this.machineOf(actor.getSnapshot(), running)
      : undefined;
    return {
      id: actor.id,
      parent: parent && this.positionOf(parent),
      src: parent && sourceOf(actor, parent),
      systemId: actor.systemId,
      syncSnapshot: syncsSnapshot(actor) || undefined,
      running,
      machine,
      data: this.dataOf(actor, running),
    };
  }

  private machineOf(snapshot: AnyMachineSnapshot, running: boolean): StoredMachine {
    const children = Object.entries<AnyActorRef | undefined>(running ? snapshot.children : {});
    const history = Object.entries(snapshot.historyValue);
    return {
      value: snapshot.value,
      history: Object.fromEntries(history.map(([id, nodes]) => [id, nodes.map((node) => node.id)])),
      children: Object.fromEntries(
        children.flatMap(([key, child]) => (child ? [[key, this.positionOf(child)]] : [])),
      ),
      shape: running ? shapeOf(snapshot) : [],
    };
  }

  private dataOf(actor: AnyActor, running: boolean): string {
    const data = dataOf(actor);
    try {
      return this.textOf(data, 'snapshot');
    } catch (error) {
      // `onDone` has had the result, so one that cannot be stored need not stop the workflow.
      if (running || !isInvoked(actor)) throw error;
      return this.textOf({ ...data, output: undefined }, 'snapshot');
    }
  }
}

function sourceOf(actor: AnyActor, parent: AnyActor): string {
  const name = nameOfLogic(parent.logic as AnyStateMachine, actor.src);
  if (name !== undefined) return name;
  throw new TypeError(
    'the logic has no name to restore it by. List it in setup({ actors }) or createMachine(config, { actors }).',
  );
}

function isInvoked(actor: AnyActor): boolean {
  const nodes: AnyStateNode[] = parentOf(actor)?.getSnapshot()._nodes ?? [];
  return nodes.some(({ invoke }) => invoke.some(({ id }) => id === actor.id));
}

function dataOf(actor: AnyActor): object {
  if (!isMachine(actor.logic)) return actor.getPersistedSnapshot();
  const { status, context, output, error } = actor.getSnapshot() as AnyMachineSnapshot;
  return { status, context, output, error };
}
