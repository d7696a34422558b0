import type { EventObject } from 'xstate';
import {
  InvalidTaskStateError,
  isInstance,
  quote,
  TaskCanceledError,
  TaskDriver,
  type Task,
  type Wait,
  type WaitDescription,
  type WaitOptions,
} from '../core/index.js';
import type { Execution } from './execution.js';

/** One `send`, from the call until its event is saved. */
export class PendingSend implements Wait {
  constructor(
    private readonly inbox: Inbox,
    readonly driver: TaskDriver<void>,
    readonly event: EventObject,
  ) {}

  detach(): void {
    this.inbox.undelivered.delete(this);
  }

  describe(): WaitDescription {
    const text = `its workflow to save the event ${quote(this.event.type)}`;
    return { text, tasks: [this.inbox.workflow] };
  }
}

/** The events sent to a workflow, from the call until they are saved. */
export class Inbox {
  readonly undelivered = new Set<PendingSend>();
  private execution: Execution | undefined = undefined;
  private delivered: PendingSend[] = [];
  private saving: PendingSend[] = [];
  /** The send whose event made the machine fail. */
  private fatal: PendingSend | undefined = undefined;
  private refuse: ((send: PendingSend) => void) | undefined = undefined;

  constructor(readonly workflow: Task<unknown>) {}

  send(event: EventObject, options: WaitOptions): Task<void> {
    const driver = TaskDriver.forWait<void>(options);
    const send = new PendingSend(this, driver, event);
    if (!driver.waitFor(send)) return driver.task;
    if (this.refuse !== undefined) this.refuse(send);
    else if (this.undelivered.size > 0 || !this.deliver(send)) this.undelivered.add(send);
    return driver.task;
  }

  open(execution: Execution): void {
    this.execution = execution;
  }

  /** Delivers what came before the machine started, or in the middle of a transition. */
  flush(): void {
    if (this.undelivered.size === 0) return;
    for (const send of this.undelivered) {
      if (send.driver.isCancelRequested || this.deliver(send)) this.undelivered.delete(send);
    }
  }

  /** The events delivered so far are in the record that is about to be saved. */
  beginSave(): void {
    this.saving = this.delivered;
    this.delivered = [];
  }

  endSave(): void {
    this.saving.forEach(succeed);
    this.saving = [];
  }

  /** Refuses every `send` that is waiting, and each later one, as the machine has finished. */
  finish(outcome: unknown): void {
    // Reading the error observes it: the workflow's own task reports it, and once is enough.
    if (this.fatal?.driver.tryFail(outcome)) void this.fatal.driver.task.error;
    this.close(({ driver, event }) => {
      const message = `workflow.send: ${quote(this.workflow.name ?? '')} has finished, so it did not take ${quote(event.type)}.`;
      driver.tryFail(new InvalidTaskStateError(message));
    });
  }

  /** As `finish`, with the error or the cancel that cut the run short. */
  abandon(error: unknown): void {
    this.close(({ driver }) => {
      if (isInstance(error, TaskCanceledError)) driver.tryCancel(error.cause);
      else driver.tryFail(error);
    });
  }

  private close(refuse: (send: PendingSend) => void): void {
    if (this.refuse !== undefined) return;
    const { saving, delivered, fatal, undelivered } = this;
    const unsaved = [...saving.splice(0), ...delivered.splice(0), ...(fatal ? [fatal] : [])];
    this.refuse = refuse;
    this.execution = this.fatal = undefined;
    [...unsaved, ...undelivered].forEach(refuse);
    undelivered.clear();
  }

  // XState only queues an event that comes during a transition, and drops it if the machine ends.
  private deliver(send: PendingSend): boolean {
    const { execution } = this;
    if (execution === undefined || execution.isBusy || !execution.deliver(send.event)) return false;
    if (execution.snapshot.status === 'error') this.fatal = send;
    else this.delivered.push(send);
    return true;
  }
}

function succeed({ driver }: PendingSend): void {
  driver.trySucceed();
}
