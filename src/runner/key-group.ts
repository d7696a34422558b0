import { clock, type Timer } from '../core/index.js';
import { PolicyQueue } from '../operators/index.js';
import type { RunnerSettings } from './options.js';
import type { AnyBody, Run } from './run.js';
import type { StateStore } from './state-store.js';

/** A run's side of its runner. */
export interface RunOwner {
  readonly body: AnyBody;
  readonly settings: RunnerSettings<unknown>;
  readonly store: StateStore;
  readonly dropReason: unknown;
  runSettled(group: KeyGroup): void;
}

/** The runs with one key: at most one that is debouncing, and those that have met the policy. */
export class KeyGroup {
  readonly queue: PolicyQueue<Run>;
  debouncing: Run | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(
    readonly owner: RunOwner,
    readonly key: unknown,
  ) {
    this.queue = new PolicyQueue(owner.settings);
  }

  get isEmpty(): boolean {
    return this.queue.isEmpty && this.debouncing === undefined;
  }

  add(run: Run, debounceMs: number): void {
    const replaced = this.debouncing;
    if (replaced !== undefined) this.stopDebouncing();
    if (debounceMs > 0) {
      this.debouncing = run;
      this.timer = clock.startTimer(debounceMs, KeyGroup.endDebounce, this);
    } else this.queue.add(run);
    replaced?.drop();
  }

  remove(run: Run): void {
    if (run === this.debouncing) this.stopDebouncing();
    else this.queue.remove(run);
  }

  toArray(): Run[] {
    return this.queue.toArray().concat(this.debouncing ?? []);
  }

  private stopDebouncing(): void {
    this.timer?.cancel();
    this.timer = this.debouncing = undefined;
  }

  private static endDebounce(group: KeyGroup): void {
    const run = group.debouncing as Run;
    group.owner.store.beginChange();
    group.stopDebouncing();
    group.queue.add(run);
    group.owner.store.endChange();
  }
}
