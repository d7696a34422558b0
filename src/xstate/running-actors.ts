import type { AnyActorRef } from 'xstate';
import { reportUnobserved, type TaskContext } from '../core/index.js';
import { onActorStart, parentOf, stopActor } from './internals.js';
import { checkTrackingSupport } from './support.js';

/** Each running actor, in order of starting, with its running children. */
export type RunningActors = ReadonlyMap<AnyActorRef, ReadonlySet<AnyActorRef>>;

/**
 * Follows the system of a `root` that has not started, on behalf of the task that runs it, so that no
 * actor outlives its parent and nothing that one throws as it stops is lost.
 */
export function trackActors(
  root: AnyActorRef,
  { task, defer }: Pick<TaskContext, 'task' | 'defer'>,
  onEnd?: () => void,
): RunningActors {
  checkTrackingSupport(root);
  const running = new Map<AnyActorRef, Set<AnyActorRef>>();

  function watch(actor: AnyActorRef): void {
    if (running.has(actor)) return;
    const parent = parentOf(actor);
    const children = new Set<AnyActorRef>();
    const siblings = parent && running.get(parent);
    running.set(actor, children);
    siblings?.add(actor);
    const ended = (): void => {
      running.delete(actor);
      siblings?.delete(actor);
      // XState leaves children running when an action throws, or when a later one took their id.
      children.forEach(stopActor);
      onEnd?.();
    };
    const failed = (error: unknown): void => {
      // XState tells only the parent, which hears nothing once it has ended.
      if (parent !== undefined && !isActive(parent)) {
        if (isActive(root)) reportUnobserved(task, error);
        else defer(() => Promise.reject(error));
      }
      ended();
    };
    actor.subscribe({ complete: ended, error: failed });
  }

  onActorStart(root, watch);
  return running;
}

function isActive(actor: AnyActorRef): boolean {
  return actor.getSnapshot().status === 'active';
}
