import type { AnyActor, AnyActorRef, AnyMachineSnapshot, AnyStateMachine, Snapshot } from 'xstate';
import { quote } from '../core/index.js';
import { ErrorSanitizer, isError, serialize, serializeError } from '../serialization/index.js';
import {
  activeStatesOf,
  isMachine,
  isObservableSnapshot,
  isUnnamed,
  parentOf,
  persistedActorId,
  syncsSnapshot,
  systemIdOf,
} from '../xstate/index.js';
import type { ActorTree } from './actor-tree.js';
import { nameOfLogic, shapeOf } from './machine-shape.js';
import { historyOf, machineDataOf } from './machine-state.js';
import { outlineOf } from './outline.js';
import type { StoredActor, StoredMachine, StoredTimer, StoredWorkflow } from './record.js';
import { describeReference, isXStateObject } from './references.js';
import type { StartingInputs } from './starting-inputs.js';
import type { DelayedEvent } from './timers.js';

/** Reads a tree once, between events. It numbers the running actors, and any others referred to. */
export class Capture {
  readonly positions = new Map<AnyActorRef, number>();
  /** The actor whose part could not be stored. */
  refused: AnyActorRef | undefined = undefined;

  constructor(
    private readonly id: string,
    private readonly tree: ActorTree,
    private readonly inputs: StartingInputs,
  ) {}

  /** Throws a `TypeError` that names what cannot be stored. */
  read(): StoredWorkflow {
    const { id, tree } = this;
    const { status, output, error } = tree.root.getSnapshot() as Snapshot<unknown>;
    const logic = tree.root.logic as AnyStateMachine;
    const machine = logic.id;
    const outline = status !== 'active' && isUnnamed(logic) ? outlineOf(logic) : undefined;
    if (status === 'error') {
      const outcome = serializeError(error);
      return { id, machine, outline, status: 'faulted', outcome, actors: [], timers: [] };
    }
    this.positionOf(tree.root);
    for (const actor of tree.running.keys()) if (this.canHold(actor)) this.positionOf(actor);
    const timers: StoredTimer[] = [];
    for (const delayed of tree.timers.list()) {
      if (this.canHold(delayed.source)) timers.push(this.timerOf(delayed));
    }
    const actors: StoredActor[] = [];
    // A row can refer to actors that are not yet numbered, and this loop reaches those too.
    for (const actor of this.positions.keys()) {
      actors.push(this.naming(actor, () => this.rowOf(actor as AnyActor)));
    }
    if (status === 'active') return { id, machine, status: 'running', actors, timers };
    // The root's row holds the output too, so each actor that it refers to has a row.
    const outcome = this.naming(tree.root, () => this.textOf(output, 'output'));
    return { id, machine, outline, status: 'ranToCompletion', outcome, actors, timers };
  }

  /** An actor that other logic made by hand is left out: that logic makes it again. */
  private canHold(value: unknown): value is AnyActor {
    if (value === this.tree.root) return true;
    if ((value as Partial<AnyActor> | null | undefined)?.system !== this.tree.root.system) {
      return false;
    }
    const parent = parentOf(value as AnyActor);
    return isMachine(parent?.logic) && this.canHold(parent);
  }

  private timerOf({ source, target, event, id, dueAt }: DelayedEvent): StoredTimer {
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

  private textOf(value: unknown, subject: string, owner?: AnyActor): string {
    return serialize(value, subject, (each) => {
      if (typeof each !== 'object' || each === null) return undefined;
      const id = persistedActorId(each);
      const actor =
        id === undefined ? each : (owner?.getSnapshot().children?.[id] ?? this.find(id));
      if (this.canHold(actor)) return this.positionOf(actor) + 1;
      return describeReference(each, this.tree.root.logic as AnyStateMachine);
    });
  }

  private find(id: string): AnyActorRef | undefined {
    return [...this.positions.keys()].find((actor) => actor.id === id);
  }

  private naming<T>(actor: AnyActorRef, write: () => T): T {
    try {
      return write();
    } catch (cause) {
      this.refused = actor;
      const where = actor === this.tree.root ? '' : `in its child ${quote(actor.id)}, `;
      const why = isError(cause) ? cause.message : String(cause);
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
    return {
      id: actor.id,
      parent: parent && this.positionOf(parent),
      src: parent && sourceOf(actor, parent),
      systemId: systemIdOf(actor),
      syncSnapshot: syncsSnapshot(actor) || undefined,
      running,
      machine: isMachine(actor.logic) ? this.machineOf(actor.getSnapshot(), running) : undefined,
      data: this.dataOf(actor, running),
    };
  }

  private machineOf(snapshot: AnyMachineSnapshot, running: boolean): StoredMachine {
    const children = Object.entries<AnyActorRef | undefined>(running ? snapshot.children : {});
    return {
      value: snapshot.value,
      history: historyOf(snapshot),
      children: Object.fromEntries(
        children.flatMap(([key, child]) => (child ? [[key, this.positionOf(child)]] : [])),
      ),
      shape: running ? shapeOf(snapshot) : [],
    };
  }

  private dataOf(actor: AnyActor, running: boolean): string {
    const data: object = isMachine(actor.logic)
      ? machineDataOf(actor.logic, actor.getSnapshot())
      : this.inputs.putBack(actor, actor.getPersistedSnapshot());
    try {
      return this.textOf(data, 'snapshot', actor);
    } catch (error) {
      if (running) {
        if (!isObservableSnapshot(actor.getSnapshot())) throw error;
        // It will be subscribed to again, so its latest value can be left out.
        return this.textOf({ ...data, context: undefined }, 'snapshot', actor);
      }
      // Nothing runs on what an ended actor holds, so a note can stand in for a part of it. Only
      // its output may yet be read, unless `onDone` has had that.
      const sanitizer = new ErrorSanitizer((each) => isXStateObject(each) && this.isStorable(each));
      const { output } = data as Snapshot<unknown>;
      const kept = isInvoked(actor) && !this.isStorable(output) ? undefined : output;
      const rest = sanitizer.copy({ ...data, output: undefined }) as object;
      return this.textOf({ ...rest, output: kept }, 'snapshot', actor);
    }
  }

  private isStorable(value: unknown): boolean {
    try {
      return this.textOf(value, '') !== '';
    } catch {
      return false;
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
  const parent = parentOf(actor);
  const states = parent === undefined ? [] : activeStatesOf(parent.getSnapshot());
  return states.some(({ invoke }) => invoke.some(({ id }) => id === actor.id));
}
