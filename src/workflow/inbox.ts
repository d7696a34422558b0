import type { EventObject } from 'xstate';
import {
  InvalidTaskStateError,
  quote,
  TaskCanceledError,
  TaskDriver,
  type Task,
  type WaitOptions,
} from '../core/index.js';

/** How a `send` ends. */
type Verdict = (receipt: TaskDriver<void>, type: string) => void;

/** The events sent to a workflow, from the call until they are saved. */
export class Inbox {
  private readonly unsaved = new Map<TaskDriver<void>, EventObject>();
  private deliver: ((event: EventObject) => boolean) | undefined = undefined;
  private delivered: TaskDriver<void>[] = [];
  private verdict: Verdict | undefined = undefined;

  constructor(private readonly workflow: Task<unknown>) {}

  send(event: EventObject, options: WaitOptions): Task<void> {
    const receipt = TaskDriver.forWait<void>(options);
    const isWaiting = receipt.waitFor({
      detach: () => void this.unsaved.delete(receipt),
      describe: () => ({
        text: `its workflow to save the event ${quote(event.type)}`,
        tasks: [this.workflow],
      }),
    });
    if (isWaiting && this.verdict !== undefined) this.verdict(receipt, event.type);
    else if (isWaiting) {
      this.unsaved.set(receipt, event);
      this.offer(receipt, event);
    }
    return receipt.task;
  }

  /** Delivers the events so far, and later ones as they come. `deliver` says if one was taken. */
  open(deliver: (event: EventObject) => boolean): void {
    // What an action sends meanwhile joins the end of this loop.
    for (const [receipt, event] of this.unsaved) {
      if (!receipt.isCancelRequested && deliver(event)) this.delivered.push(receipt);
    }
    this.deliver = deliver;
  }

  /** The receipts of the events that the machine has taken since the last call. */
  takeDelivered(): TaskDriver<void>[] {
    return this.delivered.splice(0);
  }

  /** Refuses every `send` that is waiting, and each later one, as the machine has finished. */
  finish(): void {
    this.close((receipt, type) => {
      const message = `workflow.send: ${quote(this.workflow.name ?? '')} has finished, so it did not take ${quote(type)}.`;
      receipt.tryFail(new InvalidTaskStateError(message));
    });
  }

  /** As `finish`, with the error or the cancel that cut the run short. */
  abandon(error: unknown): void {
    this.close((receipt) => {
      if (error instanceof TaskCanceledError) receipt.tryCancel(error.cause);
      else receipt.tryFail(error);
    });
  }

  private close(verdict: Verdict): void {
    if (this.verdict !== undefined) return;
    this.verdict = verdict;
    this.deliver = undefined;
    this.delivered = [];
    for (const [receipt, { type }] of this.unsaved) verdict(receipt, type);
  }

  private offer(receipt: TaskDriver<void>, event: EventObject): void {
    if (this.deliver?.(event) === true) this.delivered.push(receipt);
  }
}
