import type { AnyActor, Snapshot } from 'xstate';
import type { StoredActor } from './record.js';
import type { RootOptions } from './seed.js';
import { markSyncsSnapshot, parentOf, snapshotEventOf } from '../xstate/index.js';

export interface Restored {
  readonly row: StoredActor;
  readonly actor: AnyActor;
}

/** Starts the restored actors that were running, parents first. */
export function startAll(restored: readonly Restored[], inspect: RootOptions['inspect']): void {
  const running = restored.filter(({ row }) => row.running);
  if (inspect !== undefined) introduce(running, inspect);
  const syncing = running.filter(({ row }) => row.syncSnapshot).map(({ actor }) => actor);
  syncing.forEach(syncLaterSnapshots);
  // Each machine starts the children that it lists. This reaches those whose id a later one took.
  const ended = new Set<AnyActor | undefined>();
  for (const { actor } of running) {
    const onEnd = (): unknown => ended.add(actor);
    actor.subscribe({ complete: onEnd, error: onEnd });
  }
  for (const { actor } of running) {
    if (ended.has(parentOf(actor))) ended.add(actor);
    if (!ended.has(actor)) actor.start();
  }
  syncing.forEach(markSyncsSnapshot);
}

// An inspector reads an actor's logic when it hears of it, and a restored actor is made without any.
function introduce(
  running: readonly Restored[],
  inspect: NonNullable<RootOptions['inspect']>,
): void {
  const root = running[0]?.actor;
  if (root === undefined) return;
  const observer = typeof inspect === 'function' ? { next: inspect } : inspect;
  for (const { actor } of running) {
    observer.next?.({ type: '@xstate.actor', actorRef: actor, rootId: root.sessionId });
  }
  root.system.inspect(observer);
}

// XState would send the restored snapshot again, and `onSnapshot` would count it twice.
function syncLaterSnapshots(actor: AnyActor): void {
  let restored: unknown = actor.getSnapshot();
  actor.subscribe({
    next(snapshot: Snapshot<unknown>) {
      const isRepeat = snapshot === restored;
      restored = undefined;
      if (isRepeat || snapshot.status !== 'active') return;
      parentOf(actor)?.send(snapshotEventOf(actor));
    },
    error: () => undefined,
  });
}
