// Every use of a member that XState does not publish is in this file. Its own persistence drops
// timers, children without an id, and references to a parent or a sibling, and it has no public way
// to stop a child. `support.ts` checks at first use that they are there.
import {
  createEmptyActor,
  type AnyActor,
  type AnyActorLogic,
  type AnyActorRef,
  type AnyActorScope,
  type AnyMachineSnapshot,
  type AnyStateMachine,
  type AnyStateNode,
  type EventObject,
  type Snapshot,
} from 'xstate';
import { isObject } from '../core/index.js';

interface UnpublishedActor {
  logic: AnyActorLogic;
  _snapshot: Snapshot<unknown>;
  _syncSnapshot: boolean | undefined;
  readonly _actorScope: AnyActorScope;
  readonly observers: ReadonlySet<unknown>;
  readonly systemId?: string;
  /** Its name in older versions. */
  readonly _systemId?: string;
  _stop(): void;
}

export type Relay = (
  source: AnyActorRef | undefined,
  target: AnyActorRef,
  event: EventObject,
) => void;

interface UnpublishedSystem {
  _relay: Relay;
  _register(sessionId: string, actor: AnyActorRef): string;
  _bookId(): string;
}

/** The part of XState's scheduler that actors call. */
export type ActorScheduler = AnyActorRef['system']['scheduler'];

const inside = (actor: AnyActorRef): UnpublishedActor => actor as unknown as UnpublishedActor;
const systemOf = (actor: AnyActorRef): UnpublishedSystem =>
  actor.system as unknown as UnpublishedSystem;

const wrapped = /* @__PURE__ */ new WeakMap<AnyStateMachine, Record<string, boolean>>();
let emptyReducer: string | undefined;

// Not `instanceof`: a program can hold both of XState's builds.
export function isMachine(logic: unknown): logic is AnyStateMachine {
  return typeof logic === 'object' && logic !== null && '__xstatenode' in logic;
}

export function isUnnamed(machine: AnyStateMachine): boolean {
  return machine.id === '(machine)';
}

/** The place of logic that is written in an `invoke`, from the name that XState makes up for it. */
export function inlineInvokeOf(src: string): { index: number; stateId: string } | undefined {
  const [, index, stateId] = /^xstate\.invoke\.(\d+)\.(.*)/s.exec(src) ?? [];
  return stateId === undefined ? undefined : { index: Number(index), stateId };
}

/**
 * The actor's `id`, or its `src` if XState made up the id, as in `0.order.charging` and `x:7`.
 * It is only for show, so it is not checked.
 */
export function readableNameOf({ id, src }: AnyActorRef): string {
  const isMadeUp = /^(\d+\.|x:\d+$)/.test(id);
  return isMadeUp && typeof src === 'string' && inlineInvokeOf(src) === undefined ? src : id;
}

/** What an actor's logic is given when the actor is stopped. */
export const STOP_EVENT = 'xstate.stop';

/** What `onSnapshot` listens for. */
export function snapshotEventOf(actor: AnyActorRef): EventObject & { snapshot: unknown } {
  return { type: `xstate.snapshot.${actor.id}`, snapshot: actor.getSnapshot() };
}

export function isActor(value: unknown): value is AnyActor {
  const { system, sessionId } = (value ?? {}) as Partial<AnyActor>;
  return typeof sessionId === 'string' && typeof system?.get === 'function';
}

// By its code and not its identity, since a program can hold both of XState's builds.
export function isEmptyActor(value: unknown): boolean {
  if (!isActor(value) || parentOf(value) !== undefined) return false;
  emptyReducer ??= String((createEmptyActor() as AnyActor).logic.config);
  const { config } = value.logic;
  return typeof config === 'function' && String(config) === emptyReducer;
}

/** Whether the machine's author has replaced the method, on the instance or in a subclass. */
export function isWrapped(
  machine: AnyStateMachine,
  method: 'getPersistedSnapshot' | 'restoreSnapshot',
): boolean {
  let methods = wrapped.get(machine);
  if (methods === undefined) wrapped.set(machine, (methods = {}));
  if (methods[method] !== undefined) return methods[method];
  const own: AnyStateMachine = Object.getPrototypeOf(machine.root.machine);
  let base = own;
  while (!Object.hasOwn(base, 'getTransitionData')) base = Object.getPrototypeOf(base);
  // XState binds its methods to each machine.
  const isAsBuilt = machine[method] === own[method] || machine[method].name === `bound ${method}`;
  return (methods[method] = !isAsBuilt || own[method] !== base[method]);
}

/** The id in what `getPersistedSnapshot` puts in place of a reference to an actor. */
export function persistedActorId(value: object): string | undefined {
  const { xstate$$type, id } = value as { xstate$$type?: unknown; id?: string };
  return xstate$$type === 1 ? id : undefined;
}

export function isObservableSnapshot(
  value: unknown,
): value is Snapshot<unknown> & { context: unknown } {
  return isObject(value) && '_subscription' in value && 'status' in value;
}

export function systemIdOf(actor: AnyActorRef): string | undefined {
  return inside(actor).systemId ?? inside(actor)._systemId;
}

/** The logic written in a `spawnChild` action. Before XState 5.19, its type began with `snapshot`. */
export function inlineLogicOf(action: unknown): AnyActorLogic | undefined {
  const { type = '', src } = (action ?? {}) as { type?: string; src?: AnyActorLogic | string };
  return /^(xstate|snapshot)\.spawnChild$/.test(type) && typeof src === 'object' ? src : undefined;
}

export function activeStatesOf(snapshot: AnyMachineSnapshot): readonly AnyStateNode[] {
  return snapshot._nodes;
}

export function parentOf(actor: AnyActorRef): AnyActor | undefined {
  return actor._parent as AnyActor | undefined;
}

/** Unlike `actor.stop()`, this works on a child. */
export function stopActor(actor: AnyActorRef): void {
  inside(actor)._stop();
}

export function observerCount(actor: AnyActorRef): number {
  return inside(actor).observers.size;
}

export function scopeOf(actor: AnyActorRef): AnyActorScope {
  return inside(actor)._actorScope;
}

/** Gives an actor that has not started its logic and its state. */
export function setActorState(
  actor: AnyActorRef,
  logic: AnyActorLogic,
  snapshot: Snapshot<unknown>,
): void {
  inside(actor).logic = logic;
  inside(actor)._snapshot = snapshot;
}

/** Whether the actor sends its parent each snapshot, as `onSnapshot` asks. */
export function syncsSnapshot(actor: AnyActorRef): boolean {
  return inside(actor)._syncSnapshot === true;
}

/** Once the actor has started, this changes only the answer of `syncsSnapshot`. */
export function markSyncsSnapshot(actor: AnyActorRef): void {
  inside(actor)._syncSnapshot = true;
}

/**
 * Calls `listener` as each actor of the root's system starts. The public inspection events cannot
 * tell a start from an `xstate.init` event that an action passed on, and they slow every transition.
 */
export function onActorStart(root: AnyActorRef, listener: (actor: AnyActorRef) => void): void {
  const system = systemOf(root);
  const register = system._register.bind(system);
  system._register = (sessionId, actor) => {
    listener(actor);
    return register(sessionId, actor);
  };
}

/** Has `relay` deliver every event in the root's system. Returns XState's own function for that. */
export function replaceRelay(root: AnyActorRef, relay: Relay): Relay {
  const system = systemOf(root);
  const original = system._relay;
  system._relay = relay;
  return original;
}

/** Unlike `snapshot.can`, this counts a transition that has no target and no action. */
export function hasTransitionFor(snapshot: AnyMachineSnapshot, event: EventObject): boolean {
  return snapshot.machine.getTransitionData(snapshot, event).length > 0;
}

/** Calls `listener` after each event that a machine has processed, even one that made it fail. */
export function watchProcessedEvents(
  actor: AnyActorRef,
  listener: (event: EventObject, handled: boolean) => void,
): void {
  const waiting: EventObject[] = [];
  let handled: boolean | undefined;
  actor.system.inspect((seen) => {
    if (seen.actorRef !== actor) return;
    if (seen.type === '@xstate.event' && seen.event.type !== 'xstate.init') {
      waiting.push(seen.event);
    } else if (seen.type === '@xstate.microstep' && seen.event === waiting[0]) {
      handled ??= seen._transitions.length > 0;
    } else if (seen.type === '@xstate.snapshot' && seen.event === waiting[0]) {
      const wasHandled = handled === true;
      handled = undefined;
      waiting.shift();
      listener(seen.event, wasHandled);
    }
  });
  actor.subscribe({
    error() {
      const [fatal] = waiting.splice(0);
      if (fatal !== undefined) listener(fatal, true);
    },
  });
}

/** Gives the delayed events of the root's system to `scheduler`. */
export function replaceScheduler(root: AnyActorRef, scheduler: ActorScheduler): void {
  root.system.scheduler = scheduler;
}

/**
 * XState numbers unnamed children from 0 in each process, so after a restart it would reuse an id
 * that the context may still hold. This goes on from a random number of 15 digits.
 */
export function useFreshIds(root: AnyActorRef): void {
  let next = Math.floor((1 + Math.random() * 8) * 1e14);
  systemOf(root)._bookId = () => `x:${next++}`;
}
