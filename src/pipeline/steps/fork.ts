import { Ring } from '../../containers/index.js';
import {
  cancelTask,
  whenSettled,
  type AggregateTaskError,
  type TaskCanceledError,
  type WaitDescription,
} from '../../core/index.js';
import { Forwarder } from '../engine/forwarder.js';
import { END, WAIT, type Consumer, type Outlet, type Plan } from '../engine/outlet.js';
import { PipelineRun } from '../engine/run.js';

const BRANCH_CAPACITY = 16;

/** Puts an item into the branches that it belongs in. */
export type Route = (item: unknown, branches: readonly Pick<Branch, 'push'>[]) => void;

/** The plans of `count` branches that share what `plan` gives. */
export function fork(plan: Plan, count: number, route: Route): Plan[] {
  // Each branch could be the one that reads them.
  plan.settings.bufferOptions.isUnused = false;
  return new Fork(plan, count, route).branches.map((branch) => ({
    open: (run, consumer) => branch.open(run, consumer),
    settings: plan.settings,
  }));
}

/** The part before the branches. It has a run of its own, from the first branch's start to the last one's end. */
class Fork {
  readonly branches: readonly Branch[];
  private run: PipelineRun | undefined = undefined;
  private forwarder: Forwarder | undefined = undefined;
  private exhausted = false;

  constructor(
    private readonly plan: Plan,
    count: number,
    private readonly route: Route,
  ) {
    this.branches = Array.from({ length: count }, () => new Branch(this));
  }

  /** It was cut short by a fault or a cancel, and did not just come to the end of its items. */
  get wasStopped(): boolean {
    return !this.exhausted;
  }

  start(): PipelineRun {
    if (this.run !== undefined) return this.run;
    const { branches } = this;
    const run = (this.run = new PipelineRun(this.plan.settings));
    run.explainWith(() => this.describe());
    run.start(() => {
      return (this.forwarder = new Forwarder(run, this.plan.open, {
        hasRoom: () => !branches.some((branch) => branch.isFull),
        keepsAll: () => branches.every((branch) => branch.keepsAll),
        accept: (item) => this.route(item, branches),
        end: () => {
          this.exhausted = true;
          run.stop();
        },
      }));
    });
    return run;
  }

  wake(): void {
    this.forwarder?.wake();
  }

  private describe(): WaitDescription | undefined {
    const index = this.branches.findIndex((branch) => branch.isFull);
    if (index === -1) return undefined;
    const why = this.branches[index]?.isOpen ? 'is the slowest' : 'nothing consumes';
    return { text: `room in branch ${index + 1} of ${this.branches.length}, which ${why}` };
  }
}

class Branch implements Outlet {
  private items = new Ring<unknown>();
  private connection: { run: PipelineRun; consumer: Consumer; shared: PipelineRun } | undefined =
    undefined;
  private closed = false;
  /** Whether this branch's task waits for the shared part, and takes on its outcome. */
  private following = false;

  constructor(private readonly fork: Fork) {}

  get isFull(): boolean {
    return this.items.size >= BRANCH_CAPACITY;
  }

  get keepsAll(): boolean {
    return this.closed || this.connection?.consumer.keepsAll() === true;
  }

  get isOpen(): boolean {
    return this.connection !== undefined;
  }

  open(run: PipelineRun, consumer: Consumer): this {
    const shared = this.fork.start();
    this.connection = { run, consumer, shared };
    this.following = true;
    run.hold();
    for (const counts of shared.progress.stages) run.progress.stages.add(counts);
    shared.task.progress$.subscribe(() => run.progress.changed());
    run.explainWith(() =>
      this.following ? { text: 'the part before its branch', tasks: [shared.task] } : undefined,
    );
    whenSettled(shared.task, { settled: () => this.adopt(run, shared) });
    return this;
  }

  push(item: unknown): void {
    if (this.closed) return;
    this.items.push(item);
    this.connection?.consumer.wake();
  }

  pull(): unknown {
    if (this.items.size === 0) return this.following && !this.closed ? WAIT : END;
    if (this.isFull) this.fork.wake();
    return this.items.shift();
  }

  close(reason: unknown): void {
    if (this.closed || this.connection === undefined) return;
    const { run, shared } = this.connection;
    this.closed = true;
    this.items = new Ring();
    if (this.fork.branches.every((branch) => branch.closed)) shared.stop(reason);
    if (shared.isStopped) return;
    this.following = false;
    this.fork.wake();
    run.release();
  }

  private adopt(run: PipelineRun, { task, sourceFailed, failedStage }: PipelineRun): void {
    if (!this.following) return;
    this.following = false;
    run.sourceFailed ||= sourceFailed;
    if (task.isCanceled) cancelTask(run.task, (task.error as TaskCanceledError).cause);
    else if (task.isFaulted) {
      const error = task.error as AggregateTaskError;
      run.record(error, error.failures, failedStage);
      if (this.fork.wasStopped) run.stopFor(error.cause);
    }
    this.connection?.consumer.wake();
    run.release();
  }
}
