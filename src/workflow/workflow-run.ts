import { Subject } from 'rxjs';
import type { AnyMachineSnapshot, AnyStateMachine, EventObject } from 'xstate';
import {
  post,
  quote,
  reportUnobserved,
  throwIfAborted,
  type TaskContext,
  type TaskDriver,
  type WaitDescription,
} from '../core/index.js';
import { LatestState } from '../xstate/index.js';
import { WorkflowNotFoundError } from './errors.js';
import { Execution, type Checkpoint } from './execution.js';
import { Inbox } from './inbox.js';
import { openRecord, type Finished } from './open-record.js';
import { freshSeed, type RootOptions, type Seed } from './seed.js';
import type { WorkflowClaim, WorkflowStore } from './store.js';

export interface RunSettings {
  readonly machine: AnyStateMachine;
  readonly input: unknown;
  readonly root: RootOptions;
  readonly storage: Storage | undefined;
}

interface Storage {
  readonly id: string;
  readonly store: WorkflowStore;
  readonly mustExist: boolean;
}

type Ending = Omit<Finished, 'snapshot'>;

/** One call of `runWorkflow`, from its claim to its release. */
export class WorkflowRun {
  readonly snapshots = new LatestState<AnyMachineSnapshot>();
  readonly emitted = new Subject<EventObject>();
  readonly inbox: Inbox;
  /** What `snapshots` and `emitted` are to give after the next save. */
  private unpublished: (() => void)[] = [];
  private claim: WorkflowClaim | undefined = undefined;
  private execution: Execution | undefined = undefined;
  private storeIsBusyWith: string | undefined = undefined;
  private changed = false;
  private wake: (() => void) | undefined = undefined;

  constructor(private readonly driver: TaskDriver<unknown>) {
    this.inbox = new Inbox(driver.task);
  }

  describe(): WaitDescription {
    if (this.storeIsBusyWith !== undefined) return { text: `its store to ${this.storeIsBusyWith}` };
    return this.execution?.describe() ?? { text: 'its turn to run, or its steps to end' };
  }

  /** Has the loop look again, once the events under way have been dealt with. */
  notify(): void {
    this.changed = true;
    if (this.wake !== undefined) post(this.wake, undefined);
    this.wake = undefined;
  }

  async execute(settings: RunSettings, context: TaskContext): Promise<unknown> {
    let ending: Ending;
    try {
      if (settings.storage !== undefined) await this.takeClaim(settings.storage, context);
      context.throwIfCanceled();
      const start = this.load(settings);
      if ('outcome' in start && start.snapshot) this.snapshots.publish(start.snapshot);
      ending = 'outcome' in start ? start : await this.drive(settings.storage?.id, start, context);
    } catch (error) {
      this.inbox.abandon(error);
      throw error;
    }
    // Not later, when the task settles: a step's clean-up may be waiting for a `send`.
    this.inbox.finish(ending.outcome);
    if (ending.faulted) throw ending.outcome;
    return ending.outcome;
  }

  private async takeClaim({ store, id }: Storage, context: TaskContext): Promise<void> {
    const { signal } = context;
    const claim = await this.awaitStore(`grant ${quote(id)}`, () =>
      store.claim(id, { signal }),
    ).catch((error: unknown) => {
      // The reason can be anything, and a waiting `send` must not take it for a fault.
      if (error === signal.reason) context.throwIfCanceled();
      throw error;
    });
    const onLost = (): void => {
      this.execution?.stop();
      this.notify();
    };
    claim.lost?.addEventListener('abort', onLost);
    // Clean-ups follow the children, so the next owner never overlaps a step of this one.
    context.defer(() => {
      claim.lost?.removeEventListener('abort', onLost);
      return this.awaitStore(`release ${quote(id)}`, () => claim.release());
    });
    throwIfAborted(claim.lost);
    this.claim = claim;
  }

  private async awaitStore<T>(work: string, call: () => T | PromiseLike<T>): Promise<T> {
    this.storeIsBusyWith = work;
    try {
      return await call();
    } finally {
      this.storeIsBusyWith = undefined;
    }
  }

  private load({ machine, input, root, storage }: RunSettings): Seed | Finished {
    const record = this.claim?.record;
    if (storage && record !== undefined) return openRecord(storage.id, machine, record, root);
    if (storage?.mustExist) throw new WorkflowNotFoundError(storage.id);
    return freshSeed(machine, input, root);
  }

  /** Saves each change, and only then lets out what was waiting for that. */
  private async drive(id: string | undefined, seed: Seed, context: TaskContext): Promise<Ending> {
    const { claim, inbox } = this;
    const execution = this.createExecution(id, seed, context);
    let resumedFrom = claim?.record;
    try {
      execution.start();
      inbox.open(execution);
      for (;;) {
        inbox.flush();
        const isLastPass = this.driver.isCancelRequested;
        throwIfAborted(claim?.lost);
        this.changed = false;
        let checkpoint: Checkpoint;
        try {
          checkpoint = execution.checkpoint();
        } catch (error) {
          await this.saveStepResults(execution, error);
          throw error;
        }
        const { unpublished } = this;
        this.unpublished = [];
        inbox.beginSave();
        const { record, isNew, status, outcome } = checkpoint;
        if (claim !== undefined && isNew && record !== resumedFrom) {
          resumedFrom = undefined;
          if (status === 'faulted') await this.saveAfter(outcome, record);
          else {
            this.storeIsBusyWith = 'save it';
            await claim.save(record);
            this.storeIsBusyWith = undefined;
          }
        }
        unpublished.forEach(call);
        inbox.endSave();
        checkpoint.launchSteps();
        if (status !== 'running') return { faulted: status === 'faulted', outcome };
        if (isLastPass) context.throwIfCanceled();
        await new Promise(this.wakeOnChange);
      }
    } finally {
      execution.stop();
      this.execution = this.storeIsBusyWith = undefined;
      this.unpublished = [];
    }
  }

  /** The machine's state cannot be saved, but the steps that led to it need not run again. */
  private async saveStepResults(execution: Execution, error: unknown): Promise<void> {
    const record = execution.recoveryRecord() ?? execution.faultRecord();
    execution.stop();
    if (record !== undefined) await this.saveAfter(error, record);
  }

  /** If this save fails, the task faults with the store's error, so `error` has to be reported. */
  private async saveAfter(error: unknown, record: string): Promise<void> {
    try {
      await this.awaitStore('save it', () => this.claim?.save(record));
    } catch (storeError) {
      reportUnobserved(this.driver.task, error);
      throw storeError;
    }
  }

  private readonly wakeOnChange = (wake: (value?: undefined) => void): void => {
    if (this.changed) post(wake, undefined);
    else this.wake = wake;
  };

  private createExecution(id: string | undefined, seed: Seed, context: TaskContext): Execution {
    let latest: AnyMachineSnapshot | undefined;
    seed.root.subscribe({
      next: (snapshot: AnyMachineSnapshot) => {
        if (snapshot !== latest) this.unpublished.push(() => this.snapshots.publish(snapshot));
        latest = snapshot;
      },
      error: () => undefined,
    });
    seed.root.on(
      '*',
      (event: EventObject) => void this.unpublished.push(() => this.emitted.next(event)),
    );
    return (this.execution = new Execution(id, seed, context, {
      isCanceled: () => this.driver.isCancelRequested,
      onChange: () => this.notify(),
    }));
  }
}

function call(publish: () => void): void {
  publish();
}
