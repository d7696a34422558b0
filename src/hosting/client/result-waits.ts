import { quote, type TaskDriver } from '../../core/index.js';
import { readSummary, WorkflowNotFoundError } from '../../workflow/index.js';
import type { Backend, Notice, StoredRun } from '../backend/backend.js';
import { isFinished } from '../types.js';
import { WatchList } from '../watch-list.js';
import { storedError } from './stored-values.js';

type Waiter = TaskDriver<unknown>;

/** The calls of `result` that are waiting on one store. They share their queries. */
export class ResultWaits {
  private readonly waiters = new Map<string, Set<Waiter>>();
  /** There while anything waits. */
  private watching: { readonly ids: WatchList<string>; stopListening(): void } | undefined =
    undefined;

  constructor(private readonly backend: Backend) {}

  add(id: string, waiter: Waiter): void {
    const isWaiting = waiter.waitFor({
      describe: () => ({ text: `the hosted workflow ${quote(id)} to finish` }),
      detach: () => this.delete(id, waiter),
    });
    if (!isWaiting) return;
    this.waiters.set(id, (this.waiters.get(id) ?? new Set()).add(waiter));
    this.watching ??= {
      ids: new WatchList({
        isShared: this.backend.isShared,
        size: () => this.waiters.size,
        all: () => this.waiters.keys(),
        read: (ids) => this.read(ids),
        failed: (error) => this.failed(error),
      }),
      stopListening: this.backend.listen((notice) => this.hear(notice)),
    };
    this.watching.ids.refresh(id);
  }

  private delete(id: string, waiter: Waiter): void {
    const waiters = this.waiters.get(id);
    if (waiters?.delete(waiter) && waiters.size === 0) this.waiters.delete(id);
    if (this.waiters.size > 0) return;
    void this.watching?.ids.stop();
    this.watching?.stopListening();
    this.watching = undefined;
  }

  private hear(notice: Notice): void {
    if (notice.kind === 'anything') this.watching?.ids.refreshAll();
    if (notice.kind === 'finished' && this.waiters.has(notice.id)) {
      this.watching?.ids.refresh(notice.id);
    }
  }

  private async read(ids: readonly string[]): Promise<void> {
    // A wait that begins during the query may follow a `start` or a `retry` that the query misses.
    const asked = ids.map((id) => [id, [...(this.waiters.get(id) ?? [])]] as const);
    const runs = new Map((await this.backend.find(ids, true)).map((run) => [run.id, run]));
    for (const [id, waiters] of asked) {
      const run = runs.get(id);
      for (const waiter of waiters) {
        if (run === undefined) waiter.tryFail(new WorkflowNotFoundError(id));
        else if (isFinished(run.status)) settle(waiter, run);
      }
    }
  }

  private failed(error: unknown): void {
    if (this.backend.isTransient(error)) return;
    for (const waiter of [...this.waiters.values()].flatMap((each) => [...each]))
      waiter.tryFail(error);
  }
}

function settle(waiter: Waiter, run: StoredRun): void {
  try {
    if (run.status === 'faulted') waiter.tryFail(storedError(run));
    else if (run.status === 'canceled') waiter.tryCancel(storedError(run));
    else waiter.trySucceed(readSummary(run.id, run.record ?? '').outcome);
  } catch (damage) {
    waiter.tryFail(damage);
  }
}
