import { ReplaySubject } from 'rxjs';
import type { AnyMachineSnapshot, AnyStateMachine, EventObject } from 'xstate';
import {
  post,
  quote,
  TaskCanceledError,
  type TaskContext,
  type TaskDriver,
  type WaitDescription,
} from '../core/index.js';
import { ActorTree, type Seed } from './actor-tree.js';
import { describeWait } from './describe-wait.js';
import { Inbox } from './inbox.js';
import { freshSeed, Journal } from './journal.js';
import type { WorkflowStore } from './store.js';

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
  private tree: ActorTree | undefined = undefined;
  private storeIsBusyWith: string | undefined = undefined;
  private changed = false;
  private wake: (() => void) | undefined = undefined;

  constructor(private readonly driver: TaskDriver<unknown>) {
    this.inbox = new Inbox(driver.task);
  }

  describe(): WaitDescription {
    if (this.storeIsBusyWith !== undefined) return { text: `its store to ${this.storeIsBusyWith}` };
    return describeWait(this.tree);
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
      const journal = storage && (await this.claim(storage.store, storage.id, context));
      context.throwIfCanceled();
      const start = journal?.load(machine) ?? freshSeed(machine, input);
      if ('outcome' in start && start.snapshot) this.snapshots.next(start.snapshot);
      ending = 'outcome' in start ? start : await this.drive(start, journal, context);
    } catch (error) {
      this.inbox.abandon(error);
      throw error;
    }
    // Not later, when the task settles: a step's clean-up may be waiting for a `send`.
    this.inbox.finish();
    if (ending.faulted) throw ending.outcome;
    return ending.outcome;
  }

  private async claim(store: WorkflowStore, id: string, context: TaskContext): Promise<Journal> {
    const { signal } = context;
    const claim = await this.awaitStore(`grant ${quote(id)}`, () =>
      store.claim(id, { signal }),
    ).catch((error: unknown) => {
      // The reason can be anything, and a waiting `send` must not take it for a fault.
      if (error === signal.reason) context.throwIfCanceled();
      throw error;
    });
    const onLost = (): void => {
      this.tree?.stop();
      this.notify();
    };
    claim.lost?.addEventListener('abort', onLost);
    // Clean-ups follow the children, so the next owner never overlaps a step of this one.
    context.defer(() => {
      claim.lost?.removeEventListener('abort', onLost);
      return this.awaitStore(`release ${quote(id)}`, () => claim.release());
    });
    claim.lost?.throwIfAborted();
    return new Journal(id, claim);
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
    seed: Seed,
    journal: Journal | undefined,
    context: TaskContext,
  ): Promise<{ faulted: boolean; outcome: unknown }> {
    const tree = this.plant(seed, context);
    try {
      tree.start();
      this.inbox.open((event) => this.deliver(tree, event));
      for (;;) {
        const isLastPass = this.driver.isCancelRequested;
        const { status, output, error } = await this.commit(tree, journal, context);
        if (status === 'done') return { faulted: false, outcome: output };
        if (status === 'error') return { faulted: true, outcome: error };
        if (isLastPass) context.throwIfCanceled();
        await new Promise<void>((resolve) => {
          if (this.changed) post(resolve, undefined);
          else this.wake = resolve;
        });
      }
    } finally {
      tree.stop();
      this.tree = undefined;
      this.unpublished = [];
    }
  }

  private plant(seed: Seed, context: TaskContext): ActorTree {
    let latest: AnyMachineSnapshot | undefined;
    seed.root.subscribe({
      next: (snapshot: AnyMachineSnapshot) => {
        if (snapshot !== latest) this.unpublished.push((latest = snapshot));
      },
      error: () => undefined,
    });
    return (this.tree = new ActorTree(
      seed,
      context,
      () => this.driver.isCancelRequested,
      () => this.notify(),
    ));
  }

  private deliver(tree: ActorTree, event: EventObject): boolean {
    if (this.driver.isCancelRequested || !tree.running.has(tree.root)) return false;
    tree.root.send(event);
    return true;
  }

  /** Saves the present state, and only then lets out what was waiting for that. */
  private async commit(
    tree: ActorTree,
    journal: Journal | undefined,
    context: TaskContext,
  ): Promise<AnyMachineSnapshot> {
    journal?.claim.lost?.throwIfAborted();
    const snapshot: AnyMachineSnapshot = tree.root.getSnapshot();
    if (snapshot.status === 'stopped') throw new TaskCanceledError('The actor was stopped.');
    // As in any body, a cancel that escapes is no fault. It is not saved, so the id can resume.
    if (snapshot.error instanceof TaskCanceledError) throw snapshot.error;

    this.changed = false;
    const snapshots = this.unpublished.splice(0);
    const receipts = this.inbox.takeDelivered();
    const steps = [...tree.held];
    tree.held.clear();
    if (journal !== undefined) await this.awaitStore('save it', () => journal.save(tree));

    for (const each of snapshots) this.snapshots.next(each);
    for (const receipt of receipts) receipt.trySucceed();
    for (const step of steps) step.launch(context.spawn);
    return snapshot;
  }
}
