import { ReplaySubject } from 'rxjs';
import type { AnyMachineSnapshot, AnyStateMachine } from 'xstate';
import {
  post,
  quote,
  type TaskContext,
  type TaskDriver,
  type WaitDescription,
} from '../core/index.js';
import { Execution } from './execution.js';
import { Inbox } from './inbox.js';
import { openRecord } from './open-record.js';
import { freshSeed, type Seed } from './seed.js';
import type { WorkflowClaim, WorkflowStore } from './store.js';

export interface RunSettings {
  readonly machine: AnyStateMachine;
  readonly input: unknown;
  readonly storage: { readonly id: string; readonly store: WorkflowStore } | undefined;
}

/** One run of a workflow, from its claim to its release. */
export class Run {
  readonly snapshots = new ReplaySubject<AnyMachineSnapshot>(1);
  readonly inbox: Inbox;
  private unpublished: AnyMachineSnapshot[] = [];
  private execution: Execution | undefined = undefined;
  private saved: string | undefined = undefined;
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

  async execute({ machine, input, storage }: RunSettings, context: TaskContext): Promise<unknown> {
    let ending: { readonly faulted: boolean; readonly outcome: unknown };
    try {
      const claim = storage && (await this.claim(storage.store, storage.id, context));
      context.throwIfCanceled();
      this.saved = claim?.record;
      const start =
        storage && this.saved !== undefined
          ? openRecord(storage.id, machine, this.saved)
          : freshSeed(machine, input);
      if ('outcome' in start && start.snapshot) this.snapshots.next(start.snapshot);
      ending = 'outcome' in start ? start : await this.drive(storage?.id, start, claim, context);
    } catch (error) {
      this.inbox.abandon(error);
      throw error;
    }
    // Not later, when the task settles: a step's clean-up may be waiting for a `send`.
    this.inbox.finish();
    if (ending.faulted) throw ending.outcome;
    return ending.outcome;
  }

  private async claim(
    store: WorkflowStore,
    id: string,
    context: TaskContext,
  ): Promise<WorkflowClaim> {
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
    claim.lost?.throwIfAborted();
    return claim;
  }

  private async awaitStore<T>(work: string, call: () => T | PromiseLike<T>): Promise<T> {
    this.storeIsBusyWith = work;
    try {
      return await call();
    } finally {
      this.storeIsBusyWith = undefined;
    }
  }

  private async drive(
    id: string | undefined,
    seed: Seed,
    claim: WorkflowClaim | undefined,
    context: TaskContext,
  ): Promise<{ faulted: boolean; outcome: unknown }> {
    let latest: AnyMachineSnapshot | undefined;
    seed.root.subscribe({
      next: (snapshot: AnyMachineSnapshot) => {
        if (snapshot !== latest) this.unpublished.push((latest = snapshot));
      },
      error: () => undefined,
    });
    const execution = (this.execution = new Execution(id, seed, context, {
      isCanceled: () => this.driver.isCancelRequested,
      onChange: () => this.notify(),
    }));
    try {
      execution.start();
      this.inbox.open((event) => execution.deliver(event));
      for (;;) {
        const isLastPass = this.driver.isCancelRequested;
        claim?.lost?.throwIfAborted();
        this.changed = false;
        const { record, status, outcome, launchSteps } = execution.checkpoint();
        const snapshots = this.unpublished.splice(0);
        const receipts = this.inbox.takeDelivered();
        if (claim !== undefined && record !== this.saved) {
          await this.awaitStore('save it', () => claim.save((this.saved = record)));
        }
        for (const each of snapshots) this.snapshots.next(each);
        for (const receipt of receipts) receipt.trySucceed();
        launchSteps();
        if (status !== 'running') return { faulted: status === 'faulted', outcome };
        if (isLastPass) context.throwIfCanceled();
        await new Promise<void>((resolve) => {
          if (this.changed) post(resolve, undefined);
          else this.wake = resolve;
        });
      }
    } finally {
      execution.stop();
      this.execution = undefined;
      this.unpublished = [];
    }
  }
}
