import { Ring } from '../../containers/index.js';
import type { TaskContext } from '../../core/index.js';
import { END, WAIT } from '../engine/outlet.js';
import { listOf, readInner } from './inner.js';
import type { StageItem } from './item.js';
import { MapStage } from './map.js';

/** Gives each item, and feeds what its body returns back in. */
export class ExpandStage extends MapStage {
  /** The items that bodies have returned, and that have not been started. */
  private readonly frontier = new Ring<unknown>();

  override async call(item: StageItem, context: TaskContext): Promise<readonly unknown[]> {
    const returned: unknown = (await super.call(item, context)) ?? [];
    const list = listOf(this.spec, returned);
    // A copy, as the body's own array could change while the item waits for its turn.
    if (list !== undefined) return [...list];
    const found: unknown[] = [];
    await readInner(
      returned,
      { call: this.spec.call, outer: this.run.settings, context },
      { hasRoom: () => true, keepsAll: () => true, accept: (value) => found.push(value) },
    ).done;
    return found;
  }

  // The frontier goes before the source, which keeps it as small as it can be.
  protected override nextValue(): unknown {
    if (this.frontier.size > 0) return this.frontier.shift();
    const value = super.nextValue();
    return value === END && this.items.first !== undefined ? WAIT : value;
  }

  protected override outputOf({ value, result }: StageItem): unknown {
    for (const found of result as readonly unknown[]) this.frontier.push(found);
    return value;
  }
}
