import { Ring } from '../../coordination/index.js';
import {
  requireCell,
  whenSettled,
  type AggregateTaskError,
  type TaskCanceledError,
  type WaitDescription,
} from '../../core/index.js';
import { Feed } from '../engine/feed.js';
import { END, WAIT, type Outlet, type Plan } from '../engine/outlet.js';
import { Run } from '../engine/run.js';

const BRANCH_CAPACITY = 16;

/** Puts an item into the branches that it belongs in. */
export type Route = (item: unknown, branches: readonly Pick<Branch, 'push'>[]) => void;

/** The plans of `count` branches that share what `plan` gives. */
export function fork(plan: Plan, count: number, route: Route): Plan[] {
  return new Trunk(plan, count, route).branches.map((branch) => ({
    open: (run, wake) => branch.open(run, wake),
    settings: plan.settings,
  }));
}

/** The shared part. It has a run of its own, from the first branch's start to the last one's end. */
class Trunk {
  readonly branches: readonly Branch[];
  private run: Run | undefined = undefined;
  private feed: Feed | undefined = undefined;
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

  start(): Run {
    if (this.run !== undefined) return this.run;
    const { branches } = this;
    const run = (this.run = new Run(this.plan.settings));
    run.explainWith(() => this.describe());
    run.start(() => {
      return (this.feed = new Feed(run, this.plan.open, {
        hasRoom: () => !branches.some((branch) => branch.isFull),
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
    this.feed?.wake();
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
  private link: { run: Run; wake: () => void; shared: Run } | undefined = undefined;
  private closed = false;
  /** Whether this branch's task waits for the shared part, and takes on its outcome. */
  private following = false;

  constructor(private readonly trunk: Trunk) {}

  get isFull(): boolean {
    return this.items.size >= BRANCH_CAPACITY;
  }

  get isOpen(): boolean {
    return this.link !== undefined;
  }

  open(run: Run, wake: () => void): this {
    const shared = this.trunk.start();
    this.link = { run, wake, shared };
    this.following = true;
    run.hold();
    for (const counts of shared.progress.stages) run.progress.stages.add(counts);
    shared.task.progress$.subscribe(() => run.progress.changed());
    run.explainWith(() =>
      this.following ? { text: 'the part before its branch', tasks: [shared.task] } : undefined,
    );
    whenSettled(requireCell('Pipeline', shared.task), { settled: () => this.adopt(run, shared) });
    return this;
  }

  push(item: unknown): void {
    if (this.closed) return;
    this.items.push(item);
    this.link?.wake();
  }

  pull(): unknown {
    if (this.items.size === 0) return this.following && !this.closed ? WAIT : END;
    if (this.isFull) this.trunk.wake();
    return this.items.shift();
  }

  close(reason: unknown): void {
    if (this.closed || this.link === undefined) return;
    const { run, shared } = this.link;
    this.closed = true;
    this.items = new Ring();
    if (this.trunk.branches.every((branch) => branch.closed)) shared.stop(reason);
    if (shared.isStopped) return;
    this.following = false;
    this.trunk.wake();
    run.release();
  }

  private adopt(run: Run, { task, sourceFailed }: Run): void {
    if (!this.following) return;
    this.following = false;
    run.sourceFailed ||= sourceFailed;
    if (task.isCanceled) run.task.cancel((task.error as TaskCanceledError).cause);
    else if (task.isFaulted) {
      const error = task.error as AggregateTaskError;
      run.record(error, error.failures);
      if (this.trunk.wasStopped) run.stopFor(error.cause);
    }
    this.link?.wake();
    run.release();
  }
}
