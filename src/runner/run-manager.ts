import {
  cancelTask,
  deferCall,
  shareBetweenRequests,
  Task,
  TaskCanceledError,
  whenSettled,
} from '../core/index.js';
import { KeyGroup, type RunOwner } from './key-group.js';
import type { RunnerSettings } from './options.js';
import { Run, type AnyBody } from './run.js';
import { StateStore } from './state-store.js';

/**
 * What `TaskRunner` and the React hooks do their work with. The hooks replace `settings` at each
 * render; a run keeps those that it was made with.
 */
export class RunManager implements RunOwner {
  readonly store: StateStore = new StateStore();
  private readonly groups = new Map<unknown, KeyGroup>();
  private arrivals = 0;
  /** Unlike the state's counts, this includes dropped runs whose bodies are still going. */
  private unsettled = 0;
  private readonly idleWaiters: (() => void)[] = [];
  private disposal: TaskCanceledError | undefined = undefined;
  private sharedDropReason: DOMException | undefined = undefined;

  constructor(
    readonly body: AnyBody,
    public settings: RunnerSettings<unknown>,
  ) {
    shareBetweenRequests();
  }

  /** The reason of every run that is dropped or replaced. They share it, as a stack is costly. */
  get dropReason(): DOMException {
    return (this.sharedDropReason ??= createDropReason());
  }

  run(input: unknown): Task<unknown> {
    if (this.disposal !== undefined) return Task.fromCanceled(this.disposal);
    const { store, settings } = this;
    const { key: keyOf, policy, debounceMs } = settings;
    const group = this.groupOf(keyOf?.(input));
    const shared = policy === 'join' ? group.queue.findShared() : undefined;
    if (shared !== undefined) return this.join(shared);

    const run = new Run(group, input, ++this.arrivals);
    store.beginChange();
    const task = policy === 'join' ? run.share() : run.task;
    this.unsettled++;
    store.added(run);
    whenSettled(run.task, run);
    if (!run.task.isCompleted) group.add(run, debounceMs);
    if (run.place !== 'going') deferCall(run.task, run);
    store.endChange();
    return task;
  }

  cancel(reason?: unknown): void {
    const runs = [...this.groups.values()].flatMap((group) => group.toArray());
    this.store.beginChange();
    // Those that wait go first, or the end of one that is going would start them.
    for (const run of runs) if (run.place !== 'going') cancelTask(run.task, reason);
    for (const run of runs) cancelTask(run.task, reason);
    this.store.endChange();
  }

  reset(): void {
    this.store.beginChange();
    this.store.reset(this.arrivals);
    this.cancel();
    this.store.endChange();
  }

  dispose(): void {
    this.disposal ??= new TaskCanceledError('The TaskRunner was disposed.');
    this.store.beginChange();
    this.store.close();
    this.cancel(this.disposal);
    this.store.endChange();
  }

  /** Holds the runs that wait to the `concurrency` of new `settings`, which may let some start. */
  applyConcurrency(): void {
    this.store.beginChange();
    for (const { queue } of this.groups.values()) {
      queue.limits = this.settings;
      queue.startWaiting();
    }
    this.store.endChange();
  }

  async whenIdle(): Promise<void> {
    if (this.unsettled > 0) await new Promise<void>((resolve) => this.idleWaiters.push(resolve));
  }

  runSettled(group: KeyGroup): void {
    const { key } = group;
    // A runner without keys keeps its one group, which saves making it for each run.
    const isIdle = key !== undefined && group.isEmpty;
    if (isIdle && this.groups.get(key) === group) this.groups.delete(key);
    if (--this.unsettled > 0 || this.idleWaiters.length === 0) return;
    for (const resolve of this.idleWaiters.splice(0)) resolve();
  }

  private join(shared: Run): Task<unknown> {
    const task = shared.share();
    this.store.beginChange();
    this.store.joined(shared, ++this.arrivals);
    this.store.endChange();
    return task;
  }

  private groupOf(key: unknown): KeyGroup {
    let group = this.groups.get(key);
    if (group === undefined) this.groups.set(key, (group = new KeyGroup(this, key)));
    group.queue.limits = this.settings;
    return group;
  }
}

function createDropReason(): DOMException {
  const reason = new DOMException(
    'The TaskRunner dropped this run for another, as its policy or debounceMs asks.',
    'AbortError',
  );
  // Until it is read, the stack holds on to its frames' objects, and so to a run and its input.
  void reason.stack;
  return reason;
}
