import {
  cancelTask,
  quote,
  settlementOf,
  Task,
  type TaskContext,
  type WaitDescription,
} from '../../core/index.js';
import { withinTrace } from '../../executors/index.js';
import { serializeError } from '../../serialization/index.js';
import { Execution, type Seed } from '../../workflow/index.js';
import type { Release } from '../backend/backend.js';
import { checkSize, isTooLarge, MAX_RECORD_BYTES } from '../limits.js';
import type { Consumed, Intake } from './intake.js';
import type { Change } from './run-writer.js';

/** What there is to save, and what may follow once it is saved. */
export interface Progress {
  /** `undefined` if nothing has changed. It has a `release` if the machine has ended. */
  readonly change: Omit<Change, 'activity'> | undefined;
  launchSteps(): void;
}

export interface LiveMachineOptions {
  readonly id: string;
  readonly seed: Seed;
  readonly record: string | undefined;
  readonly intake: Intake;
  readonly context: TaskContext;
  now(): number;
  onChange(): void;
}

/** The machine of a hosted run, while it is in memory. */
export class LiveMachine {
  private readonly execution: Execution;
  private saved: Pick<Change, 'record' | 'state' | 'wakeAt' | 'trace'>;
  /** The trace of the call behind the checkpoint whose steps are being launched. */
  private stepTrace: string | undefined = undefined;
  private firstLaunch: { readonly state: string; readonly steps: Task<unknown>[] } | undefined =
    undefined;
  private isStopped = false;

  constructor(private readonly options: LiveMachineOptions) {
    const { id, seed, record, intake, context, now, onChange } = options;
    this.saved = { record };
    // A child's span would hang under the run's. Each step belongs to the call that led to it.
    const spawn: TaskContext['spawn'] = (body, taskOptions) =>
      withinTrace(this.stepTrace, () => Task.run(body, taskOptions));
    const owner = { task: context.task, defer: context.defer, spawn };
    this.execution = new Execution(id, seed, owner, {
      now,
      onChange,
      manualTimers: true,
      isCanceled: () => this.isStopped,
      onEvent: (event, handled, state) => intake.processed(event, handled, state),
    });
  }

  get isResting(): boolean {
    return this.execution.isResting;
  }

  get hasStepsRunning(): boolean {
    return this.execution.launched.size > 0;
  }

  get nextDeadline(): number {
    return this.options.intake.nextDeadline(this.execution);
  }

  /** Whether it has got past the work that it was doing when it was loaded. */
  get hasAdvanced(): boolean {
    if (this.isResting) return true;
    if (this.firstLaunch === undefined) return false;
    const { steps, state } = this.firstLaunch;
    return steps.length > 0
      ? steps.every((step) => step.isCompleted)
      : state !== JSON.stringify(this.execution.snapshot.value);
  }

  start(): void {
    const { execution, options } = this;
    if (!options.seed.isRestored) {
      options.intake.processed({ type: 'xstate.init' }, true, execution.snapshot.value);
    }
    execution.start(() => this.feed());
  }

  feed(): void {
    if (!this.isStopped) this.options.intake.feed(this.execution);
  }

  checkpoint(): Progress {
    const { id, intake } = this.options;
    const consumed = intake.takeConsumed();
    try {
      const { record, status, outcome, state, launchSteps } = this.execution.checkpoint();
      if (status === 'faulted') return faulted(outcome, consumed);
      checkSize(`Workflow ${quote(id)} cannot be saved`, 'its record', record, MAX_RECORD_BYTES);
      const { trace } = intake;
      const saved = {
        record,
        state: JSON.stringify(state),
        wakeAt: this.execution.nextDueAt,
        trace,
      };
      const isSame = record === this.saved.record;
      this.saved = saved;
      const release = status === 'running' ? undefined : { status };
      const isEmpty = isSame && consumed.history.length === 0;
      return {
        change: isEmpty ? undefined : { release, ...consumed, ...(!isSame && saved) },
        launchSteps: () => {
          this.stepTrace = trace;
          launchSteps();
          this.firstLaunch ??= { state: saved.state, steps: [...this.execution.launched] };
        },
      };
    } catch (error) {
      return this.recovered(error) ?? faulted(error, consumed);
    }
  }

  /** Keeps the results of the steps that ended before a value was refused, so a retry repeats none. */
  private recovered(error: unknown): Progress | undefined {
    const record = this.execution.recoveryRecord();
    if (record === undefined || isTooLarge(record, MAX_RECORD_BYTES)) return undefined;
    const { change, launchSteps } = faulted(error, { taken: [], history: [] });
    return { change: { ...change, ...this.saved, record }, launchSteps };
  }

  /** How to leave it for whichever host is free when it next has something to do. */
  handOver(): Release {
    const dueAt = this.isResting ? this.nextDeadline : 0;
    const heldEvents = this.options.intake.refusedCount;
    return { status: 'running', dueAt: dueAt === Infinity ? undefined : dueAt, heldEvents };
  }

  /** Cancels the steps, and runs no exit action. */
  stop(reason?: unknown): void {
    if (this.isStopped) return;
    this.isStopped = true;
    for (const step of this.execution.launched) cancelTask(step, reason);
    this.execution.stop();
  }

  whenStepsEnd(): Promise<unknown> {
    return Promise.all([...this.execution.launched].map(settlementOf));
  }

  describe(): WaitDescription {
    return this.execution.describe();
  }
}

/** The record stays the last good one, and the events that came after it stay in the inbox. */
function faulted(error: unknown, { taken, history }: Consumed): Progress {
  const release = { status: 'faulted', error: serializeError(error) } as const;
  // A retry applies those events again, and the history is to show each once.
  return {
    change: { release, history: taken.length === 0 ? history : [] },
    launchSteps: () => undefined,
  };
}
