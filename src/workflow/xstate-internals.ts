// XState's own persistence drops timers, children without an id, and references to a parent or a
// sibling. Keeping those takes a few members that it does not publish. Those of actors and systems are here.
import type { AnyActor, AnyActorLogic, AnyActorRef, AnyActorScope, Snapshot } from 'xstate';

interface Unpublished {
  logic: AnyActorLogic;
  _snapshot: Snapshot<unknown>;
  _syncSnapshot: boolean | undefined;
  readonly _actorScope: AnyActorScope;
  readonly observers: ReadonlySet<unknown>;
}

type Relay = (source: AnyActorRef | undefined, target: AnyActorRef, event: object) => void;

interface UnpublishedSystem {
  _relay: Relay;
  _bookId(): string;
}

const inside = (actor: AnyActorRef): Unpublished => actor as unknown as Unpublished;
const systemOf = (actor: AnyActorRef): UnpublishedSystem =>
  actor.system as unknown as UnpublishedSystem;

export function parentOf(actor: AnyActorRef): AnyActor | undefined {
  return actor._parent as AnyActor | undefined;
}

export function observerCount(actor: AnyActorRef): number {
  return inside(actor).observers.size;
}

export function scopeOf(actor: AnyActorRef): AnyActorScope {
  return inside(actor)._actorScope;
}

/** Gives an actor that has not started its logic and its state. */
export function fill(actor: AnyActorRef, logic: AnyActorLogic, snapshot: Snapshot<unknown>): void {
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

/** Puts `intercept` in the way of every event in the root's system. */
export function interceptEvents(root: AnyActorRef, intercept: (deliver: () => void) => void): void {
  const system = systemOf(root);
  const relay = system._relay;
  system._relay = (source, target, event) => intercept(() => relay(source, target, event));
}

/** XState numbers unnamed children from 0 in each process, so it would reuse a restored id. */
export function reserveIds(root: AnyActorRef, ids: ReadonlySet<string>): void {
  const system = systemOf(root);
  const book = system._bookId;
  system._bookId = () => {
    let id = book();
    while (ids.has(id)) id = book();
    return id;
  };
}
