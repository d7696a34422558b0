import {
  captureAsyncContext,
  hasMethod,
  InvalidTaskStateError,
  mayContinue,
  post,
  quote,
  TaskDriver,
  unwatchSignal,
  watchSignal,
  type Task,
  type Wait,
  type WaitDescription,
} from '../../core/index.js';
import type { ChildRun } from '../children/child-run.js';
import type { ReceiveContext } from '../options.js';
import type { Receive } from '../plan.js';
import { Envelope } from './envelope.js';
import type { Mailbox } from './mailbox.js';

const loopsByTask = new WeakMap<Task<unknown>, MessageLoop>();

/**
 * Hands one run of an actor its messages, in jobs of the run loop. That lets timers and I/O into a
 * flood, and a message costs neither a task nor a promise.
 */
export class MessageLoop implements Wait {
  isReceiving = false;
  private readonly driver: TaskDriver<void>;
  /** That of the actor's task. A message must not run in its sender's. */
  private readonly asyncContext = captureAsyncContext();
  private readonly forSend: ReceiveContext;
  private state: unknown = undefined;
  private asker: TaskDriver<unknown> | undefined = undefined;
  private isPosted = false;
  private isFinishing = false;
  private isAbandoned = false;

  constructor(
    private readonly mailbox: Mailbox,
    run: ChildRun,
    private readonly signal: AbortSignal,
    private readonly receive: Receive,
    state: unknown,
  ) {
    this.state = state;
    this.forSend = { reply: () => undefined, signal };
    this.driver = TaskDriver.forWait({ name: `${mailbox.name} mailbox` });
    this.driver.waitFor(this);
    loopsByTask.set(this.task, this);
    watchSignal<MessageLoop>(signal, this, (loop) => loop.finish());
    run.onAbandon = () => {
      this.isAbandoned = true;
      this.detach();
      this.failAsk('was abandoned before it replied');
    };
    mailbox.reader = this;
    this.wake();
  }

  /** Succeeds after `finish`, once `receive` has ended. A crash faults it. */
  get task(): Task<void> {
    return this.driver.task;
  }

  wake(): void {
    if (this.isPosted || !this.canTake) return;
    this.isPosted = true;
    post(MessageLoop.step, this);
  }

  /** Takes no further message. */
  finish(): void {
    this.detach();
    if (!this.isReceiving) this.driver.trySucceed();
  }

  detach(): void {
    this.isFinishing = true;
    unwatchSignal(this.signal, this);
    if (this.mailbox.reader === this) this.mailbox.reader = undefined;
  }

  describe(): WaitDescription {
    return { text: this.isReceiving ? 'receive to finish with a message' : 'a message' };
  }

  private get canTake(): boolean {
    return !this.isReceiving && !this.isFinishing && this.mailbox.queue.size > 0;
  }

  private static step(loop: MessageLoop): void {
    loop.asyncContext.runInAsyncScope(loop.deliverBatch, loop);
    loop.isPosted = false;
    loop.wake();
  }

  private deliverBatch(): void {
    if (this.canTake) this.deliver();
    while (this.canTake && mayContinue()) this.deliver();
  }

  private deliver(): void {
    this.isReceiving = true;
    let message = this.mailbox.take();
    let context = this.forSend;
    if (Envelope.is(message)) {
      context = contextFor((this.asker = message.asker), this.signal);
      message = message.message;
    }
    let next: unknown;
    try {
      next = this.receive(this.state, message, context);
      if (hasMethod(next, 'then')) return this.awaitState(next);
    } catch (error) {
      return this.crashed(error);
    }
    this.handled(next);
  }

  private awaitState(pending: unknown): void {
    Promise.resolve(pending).then(
      (next) => {
        this.handled(next);
        this.wake();
      },
      (error: unknown) => this.crashed(error),
    );
  }

  private handled(next: unknown): void {
    if (next !== undefined && !this.isAbandoned) this.mailbox.latest.publish((this.state = next));
    if (this.asker !== undefined) this.failAsk('handled the message without calling reply');
    this.isReceiving = false;
    if (this.isFinishing) this.driver.trySucceed();
  }

  private crashed(error: unknown): void {
    this.detach();
    this.asker?.tryFail(error);
    this.driver.tryFail(error);
  }

  private failAsk(what: string): void {
    const { asker } = this;
    this.asker = undefined;
    if (asker === undefined || asker.task.isCompleted) return;
    asker.tryFail(new InvalidTaskStateError(`Actor ${quote(this.mailbox.name)} ${what}.`));
  }
}

function contextFor(asker: TaskDriver<unknown>, signal: AbortSignal): ReceiveContext {
  return { reply: (answer) => void asker.trySucceed(answer), signal };
}

/** True for the task of an actor's message loop while `receive` is at work on a message. */
export function isBusyMailbox(task: Task<unknown>): boolean {
  return loopsByTask.get(task)?.isReceiving === true;
}
