// Every use of a member that XState does not publish is in this file. Its own persistence drops
// timers, children without an id, and references to a parent or a sibling, and it has no public way
// to stop a child.
import {
  createActor,
  createMachine,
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

const SUPERVISION = { name: 'A supervised actor', since: '5.0.0' };
const WORKFLOWS = { name: 'A workflow', since: '5.14.0' };
type Feature = typeof WORKFLOWS;

function unsupported({ name, since }: Feature, missing: string): TypeError {
  return new TypeError(
    `${name} cannot run on the installed version of XState, which has no ${missing}. Install xstate ${since} or a later 5.x.`,
  );
}

function requireMembers(feature: Feature, name: string, owner: object, keys: string[]): void {
  const missing = keys.find((key) => !(key in owner));
  if (missing !== undefined) throw unsupported(feature, `${name}.${missing}`);
}

/** Throws unless XState has what it takes to follow and stop the actors under `root`. */
export function checkTrackingSupport(root: AnyActorRef): void {
  requireMembers(SUPERVISION, 'actor', root, ['_parent', '_stop']);
  requireMembers(SUPERVISION, 'system', root.system, ['_register']);
}

const wrapped = /* @__PURE__ */ new WeakMap<AnyStateMachine, Record<string, boolean>>();
let supportsWorkflows = false;

/** Throws unless XState has all that saving and restoring use. Call it before touching a record. */
export function checkWorkflowSupport(): void {
  if (supportsWorkflows) return;
  const has = requireMembers.bind(undefined, WORKFLOWS);
  const machine = createMachine({});
  has('machine', machine, ['__xstatenode', 'implementations', 'getTransitionData']);
  const actor = createActor(machine);
  has('actor', actor, ['_parent', '_stop', '_snapshot', '_syncSnapshot', '_actorScope']);
  has('actor', actor, ['observers', 'on']);
  has('system', actor.system, ['_relay', '_register', '_bookId', 'scheduler']);
  has('snapshot', actor.getSnapshot(), ['_nodes']);
  actor.on('*', () => (supportsWorkflows = true));
  scopeOf(actor).emit({ type: 'probe' });
  if (!supportsWorkflows) throw unsupported(WORKFLOWS, "actor.on('*')");
}

// Not `instanceof`: a program can hold both of XState's builds.
export function isMachine(logic: unknown): logic is AnyStateMachine {
  return typeof logic === 'object' && logic !== null && '__xstatenode' in logic;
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
