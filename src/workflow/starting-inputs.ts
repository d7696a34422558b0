import type { AnyActorRef } from 'xstate';
import { deserialize, serialize } from '../serialization/index.js';
import { isXStateObject } from './references.js';

/**
 * A copy of each child's input, taken as it starts. A step, a promise or a callback may change its
 * input as it works, and has to start again with the one that it was given.
 */
export class StartingInputs {
  private readonly copies = new WeakMap<AnyActorRef, { original: object; copy: unknown }>();

  remember(actor: AnyActorRef): void {
    const { input } = actor.getSnapshot() as { input?: unknown };
    if (typeof input !== 'object' || input === null) return;
    const shared: unknown[] = [];
    const share = (each: unknown): number | undefined =>
      isXStateObject(each) ? shared.push(each) : undefined;
    try {
      const copy = deserialize(serialize(input, 'input', share), shared);
      this.copies.set(actor, { original: input, copy });
    } catch {
      // The next save says which part cannot be stored.
    }
  }

  putBack(actor: AnyActorRef, persisted: object): object {
    const known = this.copies.get(actor);
    const hasIt =
      known !== undefined && (persisted as { input?: unknown }).input === known.original;
    return hasIt ? { ...persisted, input: known.copy } : persisted;
  }
}
