import {
  captureAsyncContext,
  hasMethod,
  InvalidTaskStateError,
  post,
  quote,
  TaskDriver,
  unwatchSignal,
  watchSignal,
  type Task,
  type Wait,
  type WaitDescription,
} from '../../core/index.js';
import type { Life } from '../children/life.js';
import type { ReceiveContext } from '../options.js';
import type { Receive } from '../plan.js';
import type { Letter } from './letter.js';
import type { Mailbox } from './mailbox.js';

/**
 * Hands one run of an actor its messages. Each is a job of the run loop, which lets timers and I/O
 * into a flood, and costs neither a task nor a promise.
 */
export class Pump implements Wait {
  private readonly driver: TaskDriver<void>;
  /** That of the actor's task. A message must not run in its sender's. */
  private readonly asyncContext = captureAsyncContext();
  private readonly forSend: ReceiveContext;
  private inHand: Letter | undefined = undefined;
  private isBusy = false;
  private isFinishing = false;
  private isAbandoned = false;

  constructor(
    private readonly mailbox: Mailbox,
    life: Life,
    private readonly signal: AbortSignal,
    private readonly receive: Receive,
    private state: unknown,
  ) {
    this.forSend = { reply: () => undefined, signal };
    this.driver = TaskDriver.forWait({ name: `${mailbox.name} mailbox` });
    this.driver.waitFor(this);
    watchSignal<Pump>(signal, this, (pump) => pump.finish());
    life.onAbandon = () => {
      this.isAbandoned = true;
      this.detach();
      this.failAsk('was abandoned before it replied');
    };
    mailbox.reader = this;
    this.wake();
  }

  /** Settles once no more is taken and the message in hand is done with. A crash faults it. */
  get task(): Task<void> {
    return this.driver.task;
  }

  wake(): void {
    if (this.isBusy) return;
    this.isBusy = true;
    post(Pump.step, this);
  }

  /** Takes no further message. */
  finish(): void {
    this.detach();
    if (this.inHand === undefined) this.driver.trySucceed();
  }

  detach(): void {
    this.isFinishing = true;
    unwatchSignal(this.signal, this);
    if (this.mailbox.reader === this) this.mailbox.reader = undefined;
  }

  describe(): WaitDescription {
    return { text: this.inHand === undefined ? 'a message' : 'receive to finish with a message' };
  }

  private static step(pump: Pump): void {
    if (pump.asyncContext === undefined) pump.deliverNext();
    else pump.asyncContext.runInAsyncScope(pump.deliverNext, pump);
  }

  private deliverNext(): void {
    const letter = (this.inHand = this.isFinishing ? undefined : this.mailbox.first);
    if (letter === undefined) {
      this.isBusy = false;
      return;
    }
    this.mailbox.take(letter);
    const { asker } = letter;
    const context: ReceiveContext =
      asker === undefined
        ? this.forSend
        : { reply: (answer) => void asker.trySucceed(answer), signal: this.signal };
    let next: unknown;
    try {
      next = this.receive(this.state, letter.message, context);
      if (hasMethod(next, 'then')) {
        return void Promise.resolve(next).then(this.handled, this.crashed);
      }
    } catch (error) {
      return this.crashed(error);
    }
    this.handled(next);
  }

  private readonly handled = (next: unknown): void => {
    if (next !== undefined && !this.isAbandoned) this.mailbox.publish((this.state = next));
    if (this.inHand?.asker !== undefined) this.failAsk('handled the message without calling reply');
    this.inHand = undefined;
    if (this.isFinishing) this.driver.trySucceed();
    else if (this.mailbox.size > 0) post(Pump.step, this);
    else this.isBusy = false;
  };

  private readonly crashed = (error: unknown): void => {
    this.detach();
    this.inHand?.asker?.tryFail(error);
    this.driver.tryFail(error);
  };

  private failAsk(what: string): void {
    const asker = this.inHand?.asker;
    if (asker === undefined || asker.task.isCompleted) return;
    asker.tryFail(new InvalidTaskStateError(`Actor ${quote(this.mailbox.name)} ${what}.`));
  }
}
