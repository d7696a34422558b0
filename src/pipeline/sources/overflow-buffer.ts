import { Observable, type Subscription } from 'rxjs';
import { Ring } from '../../containers/index.js';
import { PipelineOverflowError } from '../../core/index.js';
import { END, WAIT, type Outlet } from '../engine/outlet.js';
import type { PipelineRun } from '../engine/run.js';
import type { Settings } from '../options.js';
import { OperatorTasks } from './operator-tasks.js';

/** Holds what an Observable has pushed until it is pulled, up to a bound. */
export class OverflowBuffer implements Outlet {
  readonly tasks: OperatorTasks;
  private items = new Ring<unknown>();
  private subscription: Subscription | undefined = undefined;
  private ended = false;

  constructor(
    private readonly run: PipelineRun,
    private readonly wake: () => void,
    private readonly settings: Settings,
  ) {
    this.tasks = new OperatorTasks(run, () => this.ended);
  }

  get isFull(): boolean {
    return this.items.size >= this.settings.capacity;
  }

  subscribeTo(values: Observable<unknown>): this {
    if (this.run.isStopped) return this;
    this.run.explainWith(() =>
      this.ended || this.items.size > 0 ? undefined : { text: 'the next value of an Observable' },
    );
    // The subscriber is kept before the source sees it, to stop one that emits inside `subscribe`.
    const tracked = this.tasks.track(values);
    new Observable((subscriber) => tracked.subscribe((this.subscription = subscriber))).subscribe({
      next: (item) => this.push(item),
      complete: () => this.end(),
      error: (error: unknown) => {
        this.run.failSource(error);
        this.end();
      },
    });
    return this;
  }

  pull(): unknown {
    if (this.items.size > 0) return this.items.shift();
    return this.ended ? END : WAIT;
  }

  close(): void {
    this.items = new Ring();
    this.cutOff();
  }

  /** Takes no more values, but still gives those that it holds. */
  cutOff(): void {
    this.end();
    try {
      this.subscription?.unsubscribe();
    } catch (error) {
      this.run.record(error);
    }
  }

  private push(item: unknown): void {
    if (this.isFull) {
      if (this.settings.overflow === 'dropNewest') return;
      if (this.settings.overflow === 'fault') return this.overflow();
      this.items.shift();
    }
    this.items.push(item);
    this.wake();
  }

  private overflow(): void {
    const error = new PipelineOverflowError(
      `An Observable caused an overflow of the pipeline's buffer of ${this.settings.capacity} items. Raise capacity, or set overflow to 'dropOldest' or 'dropNewest', in Pipeline.from.`,
    );
    this.run.record(error);
    this.run.stopFor(error);
    this.close();
  }

  private end(): void {
    this.ended = true;
    this.wake();
  }
}
