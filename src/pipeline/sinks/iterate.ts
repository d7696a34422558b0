import { Ring } from '../../containers/index.js';
import { settlementOf, whenSettled, type Task } from '../../core/index.js';
import { Forwarder } from '../engine/forwarder.js';
import { END, type Plan } from '../engine/outlet.js';
import { PipelineRun } from '../engine/run.js';

type Step = IteratorResult<unknown, undefined>;

const loops = /* @__PURE__ */ new WeakMap<Task<unknown>, () => boolean>();

/** Whether `task` is a pipeline's, and its `for await` loop is waiting for an item or for its end. */
export function isAwaitedByLoop(task: Task<unknown>): boolean {
  return loops.get(task)?.() === true;
}

/** Runs a pipeline for `for await`. Not a generator, which would hold `return` behind `next`. */
export class PipelineIterator implements AsyncIterableIterator<unknown, undefined> {
  readonly #run: PipelineRun;
  readonly #requests = new Ring<(step: Step | Promise<Step>) => void>();
  #wake: (() => void) | undefined = undefined;
  #settled = false;
  #left = false;
  /** What the task ended with, until the loop has been told. */
  #failure: { readonly error: unknown } | undefined = undefined;

  constructor({ open, settings }: Plan) {
    const run = (this.#run = new PipelineRun(settings));
    loops.set(run.task, () => this.#left || this.#requests.size > 0);
    run.start(() => {
      const forwarder = new Forwarder(run, open, {
        hasRoom: () => this.#requests.size > 0,
        accept: (value) => this.#requests.shift()({ done: false, value }),
        end: () => run.stop(),
      });
      this.#wake = forwarder.wake;
      return forwarder;
    });
    whenSettled(run.task, { settled: () => this.#onSettled() });
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<Step> {
    if (this.#settled) return this.#afterEnd();
    this.#wake?.();
    return new Promise((resolve) => this.#requests.push(resolve));
  }

  /** Closes the source, cancels work in flight and waits for it. It throws a fault not yet told. */
  async return(): Promise<Step> {
    this.#left = true;
    this.#run.stop();
    await settlementOf(this.#run.task);
    return this.#afterEnd();
  }

  #onSettled(): void {
    const { task } = this.#run;
    this.#settled = true;
    if (!task.isCompletedSuccessfully) this.#failure = { error: task.error };
    while (this.#requests.size > 0) this.#requests.shift()(this.#afterEnd());
  }

  async #afterEnd(): Promise<Step> {
    const value = this.#left ? END : this.#run.leftover();
    if (value !== END) return { done: false, value };
    const failure = this.#failure;
    this.#failure = undefined;
    if (failure !== undefined && !(this.#left && this.#run.task.isCanceled)) throw failure.error;
    return { done: true, value: undefined };
  }
}
