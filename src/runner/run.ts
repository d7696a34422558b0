import {
  cancelRequestOf,
  clock,
  createCall,
  deferCall,
  startTask,
  type Task,
  type TaskFunction,
  type TaskOptions,
  type Timer,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../core/index.js';
import { PolicyQueue, PolicyRun } from '../operators/index.js';
import { withRetry } from '../schedulers/index.js';
import type { RunnerSettings } from './options.js';
import { Sharers } from './sharers.js';
import type { StateStore, StoredRun } from './state-store.js';

export type AnyBody = TaskFunction<unknown, unknown>;

/** The runs with one key. */
export class KeyGroup extends PolicyQueue<Run> {
  key: unknown = undefined;
  debouncing: Run | undefined = undefined;
}

/** A run's side of its runner. */
export interface RunOwner {
  readonly body: AnyBody;
  readonly settings: RunnerSettings<unknown>;
  readonly store: StateStore;
  runSettled(run: Run): void;
}

/** One call of `run`, or under `join` all the calls that share it. */
export class Run extends PolicyRun implements StoredRun, Wait, Waiter {
  readonly task: Task<unknown>;
  countedIn: StoredRun['countedIn'] = undefined;
  private sharers: Sharers | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly owner: RunOwner,
    readonly group: KeyGroup,
    readonly input: unknown,
    arrival: number,
  ) {
    super(arrival);
    this.task = createRunTask(owner, input, group.key);
    deferCall(this.task, this);
  }

  get isCancelRequested(): boolean {
    return cancelRequestOf(this.task) !== undefined;
  }

  /** A task for one more caller, who gets this run's outcome. */
  share(): Task<unknown> {
    const sharers = (this.sharers ??= new Sharers(this.task));
    const task = sharers.add();
    if (this.place === 'going') sharers.markRunning();
    return task;
  }

  /** Takes the place of the run that its key is debouncing, and meets the policy after `ms`. */
  debounce(ms: number): void {
    const replaced = this.group.debouncing;
    this.group.debouncing = this;
    this.timer = clock.startTimer(ms, Run.endDebounce, this);
    replaced?.drop();
  }

  start(): void {
    if (this.task.isCompleted) return;
    this.owner.store.started(this);
    this.sharers?.markRunning();
    startTask(this.task, false);
  }

  drop(): void {
    this.owner.store.removed(this);
    this.task.cancel();
  }

  settled(): void {
    const { group, owner } = this;
    this.timer?.cancel();
    if (group.debouncing === this) group.debouncing = undefined;
    group.remove(this);
    owner.store.beginChange();
    owner.store.settled(this);
    this.sharers?.end(this.task);
    group.startWaiting();
    owner.runSettled(this);
    owner.store.endChange();
  }

  detach(): void {}

  describe(): WaitDescription {
    if (this.group.debouncing === this) return { text: 'the end of its debounce' };
    const going = this.group.toArray().filter((run) => run.place === 'going');
    return { text: 'its turn in a TaskRunner', tasks: going.map((run) => run.task) };
  }

  observeFault(): void {
    void this.task.error;
    this.sharers?.observeFault();
  }

  private static endDebounce(run: Run): void {
    const { group, owner } = run;
    owner.store.beginChange();
    group.debouncing = undefined;
    group.add(run);
    owner.store.endChange();
  }
}

function createRunTask({ body, settings }: RunOwner, input: unknown, key: unknown): Task<unknown> {
  const { retry, taskOptions } = settings;
  const options: TaskOptions = key === undefined ? taskOptions : { ...taskOptions, key };
  if (retry === undefined) return createCall(body, input, options);
  // The scheduler and the time-out are for each attempt, so the run itself holds no slot there.
  const runAttempts: AnyBody = (_, { signal, report }) => {
    const attempts = withRetry((context) => body(input, context), { ...options, ...retry, signal });
    attempts.progress$.subscribe(report);
    return attempts;
  };
  return createCall(runAttempts, input, { name: options.name, signal: options.signal });
}
