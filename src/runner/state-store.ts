import { Observable, type Subscriber, type Subscription } from 'rxjs';
import { cancelRequestOf, peekError, type Outcome, type Task } from '../core/index.js';
import type { TaskRunnerState } from './types.js';

type State = TaskRunnerState<unknown, unknown>;

/** What the store needs to know of a run. */
export interface StoredRun {
  /** Higher is newer. */
  arrival: number;
  readonly input: unknown;
  readonly task: Task<unknown>;
  /** Which of the store's counts includes it. Only the store sets this. */
  countedIn: 'queued' | 'running' | undefined;
  observeFault(): void;
}

export const IDLE_STATE: TaskRunnerState<never, never, never> = Object.freeze({
  status: 'idle',
  running: 0,
  queued: 0,
  input: undefined,
  result: undefined,
  error: undefined,
  progress: undefined,
});

/**
 * Works out a runner's state from what happens to its runs, and tells subscribers. A state object
 * is made only when someone reads it, so a runner that nobody watches pays for none.
 */
export class StateStore {
  readonly state$: Observable<State> = new Observable((subscriber) => this.subscribe(subscriber));
  /** Each subscriber, and the state that it was last given. */
  private readonly subscribers = new Map<Subscriber<State>, State | undefined>();
  private cached: State = IDLE_STATE;
  private running = 0;
  private queued = 0;
  private outcome: Outcome | 'idle' = 'idle';
  private outcomeArrival = 0;
  private result: unknown = undefined;
  private resultArrival = 0;
  private newestStarted: StoredRun | undefined = undefined;
  private fault: { readonly error: unknown } | undefined = undefined;
  private progressWatch: Subscription | undefined = undefined;
  /** Runs up to this arrival came before a reset. */
  private ignoredUpTo = 0;
  private openChanges = 0;
  private isClosed = false;

  /** The same object for as long as nothing in it has changed. */
  get state(): State {
    const { cached, running, queued, result, newestStarted } = this;
    const status = running + queued > 0 ? 'running' : this.outcome;
    const input = newestStarted?.input;
    const error = this.fault?.error;
    const progress = newestStarted?.task.progress;
    const isSame =
      status === cached.status &&
      running === cached.running &&
      queued === cached.queued &&
      Object.is(input, cached.input) &&
      Object.is(result, cached.result) &&
      Object.is(error, cached.error) &&
      Object.is(progress, cached.progress);
    if (isSame) return cached;
    return (this.cached = Object.freeze({
      status,
      running,
      queued,
      input,
      result,
      error,
      progress,
    }));
  }

  /** Subscribers hear nothing until the matching `endChange`, so they never see half a change. */
  beginChange(): void {
    this.openChanges++;
  }

  endChange(): void {
    // A subscriber may start or cancel a run. Everyone hears of that in a further round, in order.
    let isDue = this.openChanges === 1;
    while (isDue && this.subscribers.size > 0) isDue = this.publish() !== this.state;
    this.openChanges--;
  }

  added(run: StoredRun): void {
    run.countedIn = 'queued';
    this.queued++;
  }

  started(run: StoredRun): void {
    if (!this.removed(run)) return;
    run.countedIn = 'running';
    this.running++;
    if (run.arrival > (this.newestStarted?.arrival ?? 0)) this.show(run);
  }

  /** A run that a call has joined is as new as that call, so no run in between hides its answer. */
  joined(run: StoredRun, arrival: number): void {
    run.arrival = arrival;
    if (run.countedIn === 'running' && run !== this.newestStarted) this.show(run);
  }

  /** Stops counting a run. Returns false if it had been dropped, or came before a reset. */
  removed(run: StoredRun): boolean {
    const { countedIn } = run;
    if (countedIn === undefined || run.arrival <= this.ignoredUpTo) return false;
    if (countedIn === 'running') this.running--;
    else this.queued--;
    run.countedIn = undefined;
    return true;
  }

  settled(run: StoredRun): void {
    if (!this.removed(run)) return;
    const { arrival, task } = run;
    const hasResult = task.isCompletedSuccessfully && cancelRequestOf(task) === undefined;
    if (arrival > this.outcomeArrival) {
      this.outcomeArrival = arrival;
      this.outcome = hasResult ? 'ranToCompletion' : task.isFaulted ? 'faulted' : 'canceled';
    }
    if (hasResult && arrival > this.resultArrival) {
      this.resultArrival = arrival;
      this.result = task.result;
    }
    if (task.isFaulted && run === this.newestStarted) this.fault = { error: peekError(task) };
  }

  /** Goes back to `idle`, and ignores the runs up to `lastArrival` from here on. */
  reset(lastArrival: number): void {
    this.ignoredUpTo = lastArrival;
    this.running = this.queued = 0;
    this.outcome = 'idle';
    this.result = undefined;
    this.cached = IDLE_STATE;
    this.forgetNewestStarted();
  }

  /** Clears `input`, `progress` and `error`. If that run faults later, the fault is reported. */
  forgetNewestStarted(): void {
    this.show(undefined);
  }

  /** Completes `state$` once no run is left. */
  close(): void {
    this.isClosed = true;
  }

  private show(run: StoredRun | undefined): void {
    this.newestStarted = run;
    this.fault = undefined;
    this.progressWatch?.unsubscribe();
    this.progressWatch = undefined;
  }

  private subscribe(subscriber: Subscriber<State>): void {
    this.beginChange();
    this.subscribers.set(subscriber, undefined);
    subscriber.add(() => this.subscribers.delete(subscriber));
    this.tell(subscriber, this.state, this.fault && this.newestStarted);
    this.endChange();
  }

  private publish(): State {
    this.progressWatch ??= this.newestStarted?.task.progress$.subscribe(() => {
      this.beginChange();
      this.endChange();
    });
    const { state } = this;
    const faulted = this.fault && this.newestStarted;
    for (const subscriber of [...this.subscribers.keys()]) this.tell(subscriber, state, faulted);
    if (this.isClosed && state === this.state && state.status !== 'running') {
      for (const subscriber of this.subscribers.keys()) subscriber.complete();
    }
    return state;
  }

  private tell(subscriber: Subscriber<State>, state: State, faulted: StoredRun | undefined): void {
    if (subscriber.closed) return;
    faulted?.observeFault();
    if (this.subscribers.get(subscriber) === state) return;
    this.subscribers.set(subscriber, state);
    subscriber.next(state);
  }
}
