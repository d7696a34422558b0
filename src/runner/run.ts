import {
  cancelRequestOf,
  cancelTask,
  createCall,
  startTask,
  type Task,
  type TaskFunction,
  type TaskOptions,
  type Wait,
  type WaitDescription,
  type Waiter,
} from '../core/index.js';
import type { PolicyRun } from '../operators/index.js';
import { readsOption, withRetry } from '../schedulers/index.js';
import type { KeyGroup } from './key-group.js';
import { Sharers } from './sharers.js';
import type { StoredRun } from './state-store.js';

export type AnyBody = TaskFunction<unknown, unknown>;

/** One call of `run`, or under `join` all the calls that share it. */
export class Run implements PolicyRun<Run>, StoredRun, Wait, Waiter {
  previous: Run | undefined = undefined;
  next: Run | undefined = undefined;
  place: PolicyRun<Run>['place'] = 'outside';
  countedIn: StoredRun['countedIn'] = undefined;
  readonly task: Task<unknown>;
  private sharers: Sharers | undefined = undefined;

  constructor(
    private readonly group: KeyGroup,
    readonly input: unknown,
    public arrival: number,
  ) {
    this.task = createRunTask(group, input);
  }

  get isEnding(): boolean {
    return this.task.isCompleted || cancelRequestOf(this.task) !== undefined;
  }

  /** A task for one more caller, who gets this run's outcome. */
  share(): Task<unknown> {
    return (this.sharers ??= new Sharers(this.task)).add();
  }

  start(): void {
    if (this.task.isCompleted) return;
    this.group.owner.store.started(this);
    this.sharers?.markRunning();
    startTask(this.task, false);
  }

  drop(): void {
    // Its task's `status$` tells of the end before the runner hears, and may ask for the next run.
    if (this.task.isCompleted) return;
    const { owner } = this.group;
    owner.store.removed(this);
    cancelTask(this.task, owner.dropReason);
  }

  settled(): void {
    const { group } = this;
    const { store } = group.owner;
    store.beginChange();
    group.remove(this);
    store.settled(this);
    this.sharers?.end();
    group.queue.startWaiting();
    group.owner.runSettled(group);
    store.endChange();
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
}

function createRunTask(
  { owner: { body, settings }, key }: KeyGroup,
  input: unknown,
): Task<unknown> {
  const { retry, taskOptions } = settings;
  const isKeyRead = key !== undefined && readsOption(taskOptions.scheduler, 'key');
  const options: TaskOptions = isKeyRead ? { ...taskOptions, key } : taskOptions;
  if (retry === undefined) return createCall(body, input, options);
  // The scheduler and the time-out are for each attempt, so the run itself holds no slot there.
  const runAttempts: AnyBody = (_, { signal, report }) => {
    const attempts = withRetry((context) => body(input, context), { ...options, ...retry, signal });
    attempts.progress$.subscribe(report);
    return attempts;
  };
  return createCall(runAttempts, input, { name: options.name, signal: options.signal });
}
