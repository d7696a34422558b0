import { Ring } from '../../coordination/index.js';
import { hasMethod, type TaskContext } from '../../core/index.js';
import { WAIT } from '../engine/outlet.js';
import { listOf, readInner } from './inner.js';
import type { Job } from './job.js';
import { Stage } from './stage.js';

/** One item's values, on their way out. */
class Output {
  readonly values = new Ring<unknown>();
  /** Some values came before the body ended, so another attempt would repeat them. */
  streamed = false;
  ended = false;
  listed = false;
  wakeBody: (() => void) | undefined = undefined;
}

/** Gives any number of values for each item. */
export class FlatMapStage extends Stage {
  /** In order, every item's output. Otherwise those that have something to give. */
  private readonly line = new Ring<Output>();
  private current: Output | undefined = undefined;

  // Later items could fill every slot, each waiting for the one in front to leave first.
  override get keepsSlots(): boolean {
    return this.spec.ordered;
  }

  override call(job: Job, context: TaskContext): unknown {
    const returned = super.call(job, context);
    if (!hasMethod(returned, 'then')) return this.read(job, returned, context);
    return Promise.resolve(returned).then((source) => this.read(job, source, context));
  }

  override canRetry(job: Job): boolean {
    return !(job.result as Output).streamed;
  }

  pull(): unknown {
    while (this.current !== undefined || this.line.size > 0) {
      const output = (this.current ??= this.line.shift());
      const value = output.values.size > 0 ? output.values.shift() : WAIT;
      output.wakeBody?.();
      if (output.ended ? output.values.size === 0 : !this.spec.ordered) this.moveOn(output);
      if (value !== WAIT) return value;
      if (this.current !== undefined) break;
    }
    return this.nothing();
  }

  protected override admitted(job: Job): void {
    const output = (job.result = new Output());
    if (this.spec.ordered) this.offer(output);
  }

  protected deliver(job: Job, list: unknown): void {
    const output = job.result as Output;
    if (Array.isArray(list)) for (const value of list) output.values.push(value);
    output.ended = true;
    output.wakeBody = undefined;
    this.jobs.remove(job);
    this.offer(output);
  }

  private read(job: Job, returned: unknown, context: TaskContext): unknown {
    const output = job.result as Output;
    const { call, capacity } = this.spec;
    return (
      listOf(this.spec, returned) ??
      readInner(
        returned,
        { call, outer: this.run.settings, context },
        {
          connect: (wake) => (output.wakeBody = wake),
          hasRoom: () => output.values.size < capacity,
          accept: (value) => {
            output.streamed = true;
            output.values.push(value);
            this.offer(output);
          },
        },
      )
    );
  }

  private offer(output: Output): void {
    if (!output.listed) this.line.push(output);
    output.listed = true;
    this.wakeReader();
  }

  // Out of order, bodies that are still running take turns, so an endless one starves no other.
  private moveOn(output: Output): void {
    this.current = undefined;
    output.listed = output.values.size > 0;
    if (output.listed) this.line.push(output);
    else if (output.ended) this.vacate();
  }
}
