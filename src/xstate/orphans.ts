import type { AnyActorRef } from 'xstate';
import { observerCount, parentOf, stopActor } from './internals.js';

const dependents = /* @__PURE__ */ new WeakMap<AnyActorRef, Set<AnyActorRef>>();

/**
 * Stops `actor` when any of its ancestors ends, which XState fails to do if an action throws.
 * Returns the function that undoes this.
 */
export function stopWithAncestors(actor: AnyActorRef): () => void {
  const joined: Set<AnyActorRef>[] = [];
  for (let ancestor = parentOf(actor); ancestor !== undefined; ancestor = parentOf(ancestor)) {
    joined.push(dependents.get(ancestor)?.add(actor) ?? watch(ancestor, new Set([actor])));
  }
  return () => joined.forEach((actors) => actors.delete(actor));
}

function watch(ancestor: AnyActorRef, actors: Set<AnyActorRef>): Set<AnyActorRef> {
  const ended = (): void => {
    dependents.delete(ancestor);
    actors.forEach(stopActor);
  };
  dependents.set(ancestor, actors);
  ancestor.subscribe({
    complete: ended,
    error(error) {
      ended();
      // XState reports the error of a root with no observers, and this one must not hide it.
      if (parentOf(ancestor) === undefined && observerCount(ancestor) === 1) throw error;
    },
  });
  return actors;
}
