import { Observable, type Subscriber } from 'rxjs';
import { byPriority, Heap, type HeapItem } from '../containers/index.js';
import {
  cancelForOwner,
  captureAsyncContext,
  createCall,
  emitWhenSettled,
  removeWaiter,
  startTask,
  type AsyncContext,
  type Task,
  type TaskFunction,
  type TaskOptions,
  type Waiter,
} from '../core/index.js';
import { Emitter } from './emitter.js';
import type { OperatorSettings } from './options.js';
import { PolicyQueue, type PolicyRun } from './policy-queue.js';

/** Runs a task for each value of `source` that the policy lets through, and emits the results. */
export function flatten<T, R>(
  source: Observable<T>,
  body: TaskFunction<T, R>,
  settings: OperatorSettings<T>,
): Observable<R> {
  return new Observable((subscriber) =>
    new Flattener(body, settings, subscriber).subscribeTo(source),
  );
}

/** A value of the source. It gets a task only when it starts. */
class ValueRun<T, R> implements PolicyRun<ValueRun<T, R>>, HeapItem, Waiter {
  previous: ValueRun<T, R> | undefined = undefined;
  next: ValueRun<T, R> | undefined = undefined;
  index = -1;
  place: PolicyRun<this>['place'] = 'outside';
  readonly context: AsyncContext = captureAsyncContext();
  private task: Task<unknown> | undefined = undefined;
  private isDropped = false;

  constructor(
    private readonly flattener: Flattener<T, R>,
    private readonly value: T,
    private readonly options: TaskOptions,
    readonly arrival: number,
  ) {}

  get priority(): number {
    return this.options.priority ?? 0;
  }

  // A cancel from anywhere but the operator ends the whole stream.
  get isEnding(): boolean {
    return false;
  }

  start(): void {
    this.context.runInAsyncScope(this.begin, this);
  }

  drop(): void {
    this.isDropped = true;
    this.flattener.unfinished--;
    if (this.task === undefined) return;
    removeWaiter(this.task, this);
    cancelForOwner(this.task, this.flattener.output.owner);
  }

  settled(task: Task<unknown>): void {
    if (!this.isDropped) this.flattener.finish(this, task);
  }

  private begin(): void {
    const task = (this.task = createCall(this.flattener.body, this.value, this.options));
    startTask(task, false);
    if (!this.isDropped) emitWhenSettled(task, this);
  }
}

class RunsByPriority<T, R> extends Heap<ValueRun<T, R>> {
  constructor() {
    super(byPriority);
  }

  push(run: ValueRun<T, R>): void {
    this.place(run);
  }
}

/** One subscription to a task operator. */
class Flattener<T, R> {
  readonly output: Emitter<R>;
  /** Values that have been neither dropped nor answered. */
  unfinished = 0;
  private readonly queue: PolicyQueue<ValueRun<T, R>>;
  private arrivals = 0;
  private hasSourceEnded = false;

  constructor(
    readonly body: TaskFunction<T, R>,
    private readonly settings: OperatorSettings<T>,
    private readonly subscriber: Subscriber<R>,
  ) {
    this.output = new Emitter(subscriber);
    this.queue = new PolicyQueue(
      settings,
      settings.order === 'priority' ? new RunsByPriority<T, R>() : undefined,
    );
  }

  subscribeTo(source: Observable<T>): void {
    this.subscriber.add(() => this.dropAll());
    this.output.listenTo(source, this);
  }

  next(value: T): void {
    if (this.subscriber.closed) return;
    let options: TaskOptions;
    try {
      options = this.settings.optionsFor(value);
    } catch (error) {
      return this.subscriber.error(error);
    }
    this.unfinished++;
    this.queue.add(new ValueRun(this, value, options, this.arrivals++));
  }

  complete(): void {
    this.hasSourceEnded = true;
    if (this.unfinished === 0) this.subscriber.complete();
  }

  finish(run: ValueRun<T, R>, task: Task<unknown>): void {
    const { queue, output } = this;
    queue.remove(run);
    if (!task.isCompletedSuccessfully) return output.error(task.error, run.context);
    output.next(task.result as R, run.context);
    if (--this.unfinished === 0 && this.hasSourceEnded) output.complete(run.context);
    else queue.startWaiting();
  }

  private dropAll(): void {
    if (this.queue.isEmpty) return;
    const runs = this.queue.toArray();
    for (const run of runs) this.queue.remove(run);
    for (const run of runs) run.drop();
  }
}
