import { Ring } from '../../coordination/index.js';
import type { TaskContext } from '../../core/index.js';
import { END, WAIT } from '../engine/outlet.js';
import { listOf, readInner } from './inner.js';
import type { Job } from './job.js';
import { MapStage } from './map.js';

/** Gives each item, and feeds what its body returns back in. */
export class ExpandStage extends MapStage {
  private readonly frontier = new Ring<unknown>();

  override async call(job: Job, context: TaskContext): Promise<readonly unknown[]> {
    const returned: unknown = (await super.call(job, context)) ?? [];
    const list = listOf(this.spec, returned);
    // A copy, as the body's own array could change while the item waits for its turn.
    if (list !== undefined) return [...list];
    const found: unknown[] = [];
    await readInner(
      returned,
      { call: this.spec.call, outer: this.run.settings, context },
      { hasRoom: () => true, accept: (item) => found.push(item) },
    );
    return found;
  }

  // The frontier goes before the source, which keeps it as small as it can be.
  protected override nextItem(): unknown {
    if (this.frontier.size > 0) return this.frontier.shift();
    const item = super.nextItem();
    return item === END && this.jobs.first !== undefined ? WAIT : item;
  }

  protected override outputOf({ item, result }: Job): unknown {
    const found = result as readonly unknown[];
    for (const each of found) this.frontier.push(each);
    return item;
  }
}
