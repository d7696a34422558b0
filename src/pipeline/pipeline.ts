import { Observable, type OperatorFunction } from 'rxjs';
import {
  check,
  checkBody,
  checkOptions,
  describeValue,
  InvalidTaskStateError,
  OBSERVABLE_KEY,
  rules,
  waitOptionRules,
  type Task,
  type TaskContext,
  type TaskFunction,
  type WaitOptions,
} from '../core/index.js';
import type { Open, Plan } from './engine/outlet.js';
import {
  checkBatch,
  checkForEach,
  checkSettings,
  checkStage,
  warnOfUnusedBuffer,
  type StageSpec,
} from './options.js';
import { isPipeline, peekPlan, planOf, register, takeFinalPlan, takePlan } from './plans.js';
import { toTask } from './sinks/drain.js';
import { PipelineIterator } from './sinks/iterate.js';
import { observe } from './sinks/observe.js';
import { ExpandStage } from './stages/expand.js';
import { FlatMapStage } from './stages/flat-map.js';
import {
  FilterStage,
  ForEachStage,
  MapStage,
  PartitionStage,
  ReduceStage,
  type Partitioned,
} from './stages/map.js';
import type { Stage, StageParts } from './stages/stage.js';
import { Batcher } from './steps/batch.js';
import { fork } from './steps/fork.js';
import { merge } from './steps/merge.js';
import { OperatorStep } from './steps/pipe.js';
import { take } from './steps/take.js';
import type {
  BatchOptions,
  ForEachOptions,
  PipelineOptions,
  PipelineProgress,
  PipelineSource,
  StageOptions,
} from './types.js';

/**
 * Items on their way through stages, each with its own limits. It pulls, so a slow stage slows the
 * source. Nothing runs until it is consumed: by `toArray`, `forEach`, `reduce`, `for await` or RxJS.
 * Each pipeline can be used once, and a second use throws `InvalidTaskStateError`.
 *
 * Each call of a stage's function is a task, and runs in the async context of the code that
 * consumed the pipeline.
 *
 * @example
 * ```ts
 * import { Pipeline, Task } from 'taskloom';
 *
 * const squares = await Pipeline.from([1, 2, 3])
 *   .map((n, { signal }) => Task.delay(10, { signal }).then(() => n * n), { concurrency: 2 })
 *   .toArray();
 * console.log(squares); // [ 1, 4, 9 ]
 * ```
 */
export class Pipeline<T> implements AsyncIterable<T> {
  private constructor(plan: Plan) {
    if (typeof plan?.open !== 'function') {
      throw new TypeError('A Pipeline is not made with new. Use Pipeline.from(source).');
    }
    register(this, plan);
    // A computed key in the class would keep it in the bundles of those who never use it.
    Object.defineProperty(this, OBSERVABLE_KEY, { value: this['@@observable'] });
  }

  /**
   * Reads an iterable, an async iterable, a Node or web stream, a channel, an Observable or another
   * pipeline. If the pipeline ends early, by a cancel or otherwise, it closes the source:
   *
   * - An iterator's `return()` is called and awaited. A generator cannot be interrupted in an
   *   `await`, so if a read is still pending after 100 ms, the task settles without it. The generator
   *   is closed if that read ever ends, and a late error goes to `unobservedFaults$`.
   * - A Node stream is destroyed, and waited for. It is destroyed with the pipeline's fault, so that
   *   `stream.pipeline` rejects with that, or else with an `AbortError`. An HTTP request keeps its
   *   socket, so that the server can still answer.
   * - A web stream is canceled and unlocked.
   * - A `readline` interface over a file is closed, and so is the file. Over any other input it stays open.
   * - A channel stays open, and a pending receive takes no item. Items already read are dropped.
   * - An Observable is unsubscribed.
   *
   * A source that would lose data before the pipeline is consumed is held from this call on:
   * `readline`, a flowing stream, a socket, a child process's output, and a byte stream such as a
   * `fetch` body. An Observable is subscribed to only when the pipeline is consumed. The items of an
   * iterable are not awaited, even if they are promises.
   *
   * If the source throws, the items already read go through every stage, and then the task faults.
   */
  static from<T>(source: PipelineSource<T>, options?: PipelineOptions): Pipeline<T> {
    const call = 'Pipeline.from';
    const settings = checkSettings(call, options);
    const demand = `${call}: source must be`;
    return new Pipeline(planOf(call, source, { demand, settings, isBody: false }));
  }

  /**
   * The items of all the pipelines, as they come. A fault that stops one, or any one's signal, stops
   * them all, as does a source that throws. It has the first one's `name`, `overflow` and `capacity`,
   * and holds one item for each input that is an async source with no stage.
   */
  static merge<Inputs extends Pipeline<unknown>[]>(
    ...pipelines: Inputs
  ): Pipeline<
    Inputs[number] extends infer Each ? (Each extends Pipeline<infer T> ? T : never) : never
  > {
    const call = 'Pipeline.merge';
    pipelines.forEach((each: unknown, index) => {
      if (isPipeline(each)) return peekPlan(call, each);
      throw new TypeError(
        `${call}: argument ${index + 1} must be a Pipeline, but got ${describeValue(each)}. Wrap a source in Pipeline.from, and spread a list.`,
      );
    });
    if (new Set(pipelines).size < pipelines.length) {
      throw new InvalidTaskStateError(`${call}: a pipeline is listed twice, but is consumed once.`);
    }
    const plans = pipelines.map((each, index) =>
      (index === 0 ? takePlan : takeFinalPlan)(call, each),
    );
    const signals = plans.flatMap(({ settings }) => settings.signals);
    const settings = { ...(plans[0]?.settings ?? checkSettings(call, undefined)), signals };
    return new Pipeline({ open: merge(plans.map(({ open }) => open)), settings });
  }

  /** Gives `fn`'s result for each item. Each call is a task, which a cancel or a stop reaches. */
  map<R>(fn: TaskFunction<T, R>, stage?: StageOptions<T>): Pipeline<R> {
    const spec = checkStage('map', fn, stage);
    return new Pipeline(this.#staged(spec, (parts) => new MapStage(parts)));
  }

  /** Keeps the items for which `fn`, which may be `async`, gives a truthy answer. */
  filter<S extends T>(
    fn: (item: T, context: TaskContext) => item is S,
    stage?: StageOptions<T>,
  ): Pipeline<S>;
  filter(fn: TaskFunction<T, unknown>, stage?: StageOptions<T>): Pipeline<T>;
  filter(fn: TaskFunction<T, unknown>, stage?: StageOptions<T>): Pipeline<T> {
    const spec = checkStage('filter', fn, stage);
    return new Pipeline(this.#staged(spec, (parts) => new FilterStage(parts)));
  }

  /**
   * Gives the items of the source that `fn` returns: anything that `from` reads, except a string.
   * An array or a `Set` is the item's result. Any other source, such as a generator, is read inside
   * the item's task, at most `capacity` values ahead of the next stage:
   *
   * - It is not retried once it has given a value, as that would repeat values.
   * - Its `timeoutMs` keeps running while it waits for the next stage.
   * - During that wait it gives back its `scheduler`'s slot. It queues for one again before it is
   *   read further, which spends none of the scheduler's rate.
   * - A cancel closes it, and waits however long that takes.
   *
   * In an ordered `flatMap`, an item keeps its place in `concurrency` during a back-off.
   */
  flatMap<R>(fn: TaskFunction<T, PipelineSource<R>>, stage?: StageOptions<T>): Pipeline<R> {
    const spec = checkStage('flatMap', fn, stage);
    return new Pipeline(withBuffer(this.#staged(spec, (parts) => new FlatMapStage(parts))));
  }

  /**
   * Gives each item once `fn` has run on it, and feeds the items that `fn` returns back in, as a
   * crawler does. Those that wait their turn are not bounded, and repeats are not removed. They go
   * before the source's next item. Ordered, it walks a tree level by level; `ordered: false` keeps
   * the slots busier. A cancel drops the items that wait.
   */
  expand(
    fn: TaskFunction<T, PipelineSource<T> | undefined | void>,
    stage?: StageOptions<T>,
  ): Pipeline<T> {
    const spec = checkStage('expand', fn, stage);
    return new Pipeline(withBuffer(this.#staged(spec, (parts) => new ExpandStage(parts))));
  }

  /** Gathers items into arrays. The last may be short; a cancel or a stop drops an unfinished one. */
  batch(options: BatchOptions): Pipeline<T[]> {
    const checked = checkBatch(options);
    return this.#extended(
      'batch',
      ({ open }) =>
        (run, consumer) =>
          new Batcher(run, consumer, open, checked),
    );
  }

  /**
   * Gives the first `n` items, 1 or more, then closes the source and cancels the work before it.
   * Stages work ahead, so an item beyond the first `n` can still fault the task.
   */
  take(n: number): Pipeline<T> {
    check('Pipeline.take', 'n', n, rules.limit);
    return this.#extended('take', ({ open }) => take(open, n));
  }

  /**
   * Sends the items through RxJS operators. That ends back-pressure, so what comes out is buffered
   * under the pipeline's `capacity` and `overflow`. A cancel unsubscribes, and waits for the tasks
   * that operators such as `mergeTask` have started. If one of those faults after the stream has
   * ended, the pipeline faults.
   *
   * Faults from earlier stages do not pass through the operators, so `catchError` and `retry` do not
   * see them. If the source throws, the operators are unsubscribed after its last item, and what they
   * still hold is dropped.
   */
  pipe(): Pipeline<T>;
  pipe<A>(a: OperatorFunction<T, A>): Pipeline<A>;
  pipe<A, B>(a: OperatorFunction<T, A>, b: OperatorFunction<A, B>): Pipeline<B>;
  pipe<A, B, C>(
    a: OperatorFunction<T, A>,
    b: OperatorFunction<A, B>,
    c: OperatorFunction<B, C>,
  ): Pipeline<C>;
  pipe<A, B, C, D>(
    a: OperatorFunction<T, A>,
    b: OperatorFunction<A, B>,
    c: OperatorFunction<B, C>,
    d: OperatorFunction<C, D>,
  ): Pipeline<D>;
  pipe<A, B, C, D, E>(
    a: OperatorFunction<T, A>,
    b: OperatorFunction<A, B>,
    c: OperatorFunction<B, C>,
    d: OperatorFunction<C, D>,
    e: OperatorFunction<D, E>,
  ): Pipeline<E>;
  pipe<A, B, C, D, E>(
    a: OperatorFunction<T, A>,
    b: OperatorFunction<A, B>,
    c: OperatorFunction<B, C>,
    d: OperatorFunction<C, D>,
    e: OperatorFunction<D, E>,
    ...rest: OperatorFunction<never, unknown>[]
  ): Pipeline<unknown>;
  pipe(...operators: OperatorFunction<never, unknown>[]): Pipeline<unknown> {
    operators.forEach((each, index) => checkBody('Pipeline.pipe', each, `operator ${index + 1}`));
    const steps = operators as OperatorFunction<unknown, unknown>[];
    return this.#extended('pipe', (plan) => {
      withBuffer(plan);
      return (run, consumer) => new OperatorStep(run, consumer, plan, steps);
    });
  }

  /**
   * Two branches: the items for which `predicate` gives a truthy answer, and the others. Consume
   * both together, as the slower sets the pace. They behave as those of `broadcast` do.
   */
  partition<S extends T>(
    predicate: (item: T, context: TaskContext) => item is S,
    stage?: StageOptions<T>,
  ): [Pipeline<S>, Pipeline<Exclude<T, S>>];
  partition(
    predicate: TaskFunction<T, unknown>,
    stage?: StageOptions<T>,
  ): [Pipeline<T>, Pipeline<T>];
  partition(predicate: TaskFunction<T, unknown>, stage?: StageOptions<T>): Pipeline<T>[] {
    const spec = checkStage('partition', predicate, stage);
    const plan = this.#staged(spec, (parts) => new PartitionStage(parts));
    return fork(plan, 2, (item, branches) => {
      const { value, branch } = item as Partitioned;
      branches[branch]?.push(value);
    }).map((branch) => new Pipeline(branch));
  }

  /**
   * `n` branches that each get every item. Consume them together: each buffers 16 items, and a full
   * one holds up the rest. A branch that is canceled, faults or leaves early drops out, and the source
   * closes with the last. A fault before the branches reaches every branch that is left.
   */
  broadcast<N extends number>(n: N): Branches<Pipeline<T>, N>;
  broadcast(n: number): Pipeline<T>[] {
    const call = 'Pipeline.broadcast';
    check(call, 'n', n, rules.count);
    return fork(takePlan(call, this), n, (item, branches) => {
      for (const branch of branches) branch.push(item);
    }).map((branch) => new Pipeline(branch));
  }

  /**
   * Runs the pipeline and gives its items. A cancel or a time-out closes the source and cancels work
   * in flight, and the task settles when every body has ended. A fault is an `AggregateTaskError`.
   */
  toArray(options?: WaitOptions): Task<T[], PipelineProgress> {
    const call = 'Pipeline.toArray';
    const wait = checkOptions(call, options, waitOptionRules);
    const items: unknown[] = [];
    return toTask(takeFinalPlan(call, this), wait, () => items as T[], items);
  }

  /** Runs the pipeline with `fn` as its last stage. Cancels and faults are as for `toArray`. */
  forEach(fn: TaskFunction<T, unknown>, options?: ForEachOptions<T>): Task<void, PipelineProgress> {
    const { spec, signal } = checkForEach(fn, options);
    const plan = this.#staged(spec, (parts) => new ForEachStage(parts));
    warnOfUnusedBuffer(plan.settings);
    return toTask(plan, { signal }, () => undefined);
  }

  /**
   * Runs the pipeline and folds its items, one at a time; `fn` may be `async`. Cancels and faults
   * are as for `toArray`.
   */
  reduce<A>(
    fn: (total: A, item: T, context: TaskContext) => A | PromiseLike<A>,
    seed: A,
    options?: WaitOptions,
  ): Task<A, PipelineProgress> {
    const call = 'Pipeline.reduce';
    checkBody(call, fn, 'fn');
    if (arguments.length < 2) throw new TypeError(`${call}: seed is missing. Pass a first total.`);
    const wait = checkOptions(call, options, waitOptionRules);
    const fold = { total: seed };
    const spec = checkStage<T>('reduce', (item, context) => fn(fold.total, item, context), {});
    const plan = this.#staged(spec, (parts) => new ReduceStage(parts, fold));
    warnOfUnusedBuffer(plan.settings);
    return toTask(plan, wait, () => fold.total);
  }

  /**
   * Runs the pipeline for `for await`. Leaving the loop stops it, and waits for every body. After a
   * fault, the loop gets the results that were ready in the last stage, and then the fault.
   */
  [Symbol.asyncIterator](): AsyncIterableIterator<T, undefined> {
    const iterator = new PipelineIterator(takeFinalPlan('for await', this));
    return iterator as AsyncIterableIterator<T, undefined>;
  }

  /** Lets `from(pipeline)` in RxJS run it. Unsubscribing cancels it, and a fault arrives as in `for await`. */
  declare readonly [Symbol.observable]: () => Observable<T>;

  private '@@observable'(): Observable<unknown> {
    return new Observable((subscriber) => observe(takeFinalPlan('subscribe', this), subscriber));
  }

  #extended<R>(method: string, extend: (plan: Plan) => Open): Pipeline<R> {
    const plan = takePlan(`Pipeline.${method}`, this);
    return new Pipeline({ open: extend(plan), settings: plan.settings });
  }

  #staged(spec: StageSpec, make: (parts: StageParts) => Stage): Plan {
    const { open: upstream, settings } = takePlan(spec.call, this);
    return { open: (run, consumer) => make({ run, spec, upstream, consumer }), settings };
  }
}

/** Notes that a step may put an Observable behind the pipeline's buffer. */
function withBuffer(plan: Plan): Plan {
  plan.settings.bufferOptions.isUnused = false;
  return plan;
}

/** A tuple of `N` branches for a small literal `N`, so that destructuring needs no checks. */
type Branches<Branch, N extends number, Found extends Branch[] = []> = number extends N
  ? Branch[]
  : Found['length'] extends N
    ? Found
    : Found['length'] extends 16
      ? Branch[]
      : Branches<Branch, N, [...Found, Branch]>;
