import { Ring } from '../../containers/index.js';
import { hasMethod, type TaskContext } from '../../core/index.js';
import { WAIT } from '../engine/outlet.js';
import { listOf, readInner, type InnerRead } from './inner.js';
import type { StageItem } from './item.js';
import { SchedulerSlot } from './scheduler-slot.js';
import { Stage } from './stage.js';

/** One item's values, on their way out. */
class Output {
  readonly values = new Ring<unknown>();
  /** Some values came before the body ended, so another attempt would repeat them. */
  hasStreamed = false;
  hasEnded = false;
  /** It is in the stage's queue of outputs, or is the one being read. */
  isQueued = false;
  /** Reads the source that the body returned, if that was not a list. */
  read: InnerRead | undefined = undefined;
}

/** Gives any number of values for each item. */
export class FlatMapStage extends Stage {
  /** In order, every item's output. Otherwise those that have something to give. */
  private readonly outputs = new Ring<Output>();
  private current: Output | undefined = undefined;

  // Later items could fill every slot, each waiting for the one in front to leave first.
  override get keepsSlots(): boolean {
    return this.spec.ordered;
  }

  override call(item: StageItem, context: TaskContext): unknown {
    const returned = super.call(item, context);
    if (!hasMethod(returned, 'then')) return this.read(item, returned, context);
    return Promise.resolve(returned).then((source) => this.read(item, source, context));
  }

  override canRetry(item: StageItem): boolean {
    return !(item.result as Output).hasStreamed;
  }

  pull(): unknown {
    while (this.current !== undefined || this.outputs.size > 0) {
      const output = (this.current ??= this.outputs.shift());
      const value = output.values.size > 0 ? output.values.shift() : WAIT;
      output.read?.wake();
      if (output.hasEnded ? output.values.size === 0 : !this.spec.ordered) this.moveOn(output);
      if (value !== WAIT) return value;
      if (this.current !== undefined) break;
    }
    return this.noResult();
  }

  protected override admitted(item: StageItem): void {
    const output = (item.result = new Output());
    if (this.spec.ordered) this.offer(output);
  }

  protected override store(item: StageItem, list: unknown): void {
    const output = item.result as Output;
    if (Array.isArray(list)) for (const value of list) output.values.push(value);
    output.hasEnded = true;
    output.read = undefined;
  }

  protected emit(item: StageItem): void {
    this.offer(item.result as Output);
  }

  private read(item: StageItem, returned: unknown, context: TaskContext): unknown {
    const list = listOf(this.spec, returned);
    if (list !== undefined) return list;
    const output = item.result as Output;
    const { call, name, scheduler } = this.spec;
    const hasRoom = (): boolean => output.values.size < this.capacityFor(item);
    const slot = scheduler && new SchedulerSlot({ name, scheduler, key: item.key }, hasRoom);
    const read = (output.read = readInner(
      returned,
      { call, outer: this.run.settings, context },
      {
        hasRoom: slot === undefined ? hasRoom : () => slot.mayRead(),
        keepsAll: this.consumer.keepsAll,
        accept: (value) => {
          output.hasStreamed = true;
          output.values.push(value);
          this.offer(output);
        },
      },
    ));
    return slot === undefined ? read.done : slot.share(read, item, context);
  }

  /** How many values an item's source may be read ahead. */
  private capacityFor(item: StageItem): number {
    const { capacity, lookAhead, ordered } = this.spec;
    const isHeldBack = ordered && item !== this.items.first;
    return isHeldBack && this.consumer.keepsAll() ? lookAhead : capacity;
  }

  private offer(output: Output): void {
    if (!output.isQueued) this.outputs.push(output);
    output.isQueued = true;
    this.consumer.wake();
  }

  // Out of order, bodies that are still running take turns, so an endless one starves no other.
  private moveOn(output: Output): void {
    this.current = undefined;
    output.isQueued = output.values.size > 0;
    if (output.isQueued) this.outputs.push(output);
    else if (output.hasEnded) this.outputTaken();
  }
}
