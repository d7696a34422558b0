import type { Observable } from 'rxjs';
import {
  check,
  checkOptions,
  GiveWayCounter,
  Task,
  TaskDriver,
  waitOptionRules,
  type Rule,
  type WaitOptions,
} from '../../core/index.js';
import { Envelope } from './envelope.js';
import type { Mailbox } from './mailbox.js';

/**
 * The address of a supervised actor. It outlives restarts, those of nested supervisors too, and
 * queued messages are kept through them. Its members survive destructuring.
 */
export interface ChildRef<Message = unknown, Reply = unknown, State = unknown> {
  /** The child's name. */
  readonly name: string;
  /**
   * Queues a message, and succeeds once it is in the mailbox. A cancel or a time-out before that
   * withdraws it. Faults with `InvalidTaskStateError` if the actor has stopped for good.
   * Senders that wait for room have no limit, so await this, or use `trySend`.
   */
  readonly send: (message: Message, options?: WaitOptions) => Task<void>;
  /** Queues a message, unless the mailbox is full or the actor has stopped for good. */
  readonly trySend: (message: Message) => boolean;
  /**
   * As `send`, but gives what `receive` passes to `reply`, or XState's snapshot after the event.
   * It faults with the actor's error if the message crashes it. It faults with
   * `InvalidTaskStateError` if `receive` does not reply, or the actor is abandoned or will not run
   * again. Once the message is in the mailbox, a cancel or a time-out gives up only the wait.
   */
  readonly ask: (message: Message, options?: WaitOptions) => Task<Reply>;
  /**
   * The latest state or XState snapshot, then each new one, through restarts. Completes when the
   * child is removed or the tree has stopped, and never errors.
   */
  readonly snapshot$: Observable<State>;
}

/** `messageRule` refuses at the call what could only crash the actor. */
export function createRef(mailbox: Mailbox, messageRule?: Rule): ChildRef {
  const calls = new GiveWayCounter();
  // Every send that finds room shares one task, and so allocates nothing.
  let sent: Task<void> | undefined;

  function put(call: 'send' | 'ask', message: unknown, options?: WaitOptions): Task<unknown> {
    const driver = TaskDriver.forWait(checkOptions(call, options, waitOptionRules));
    mailbox.put(driver, call === 'ask' ? new Envelope(message, driver) : message);
    return calls.countFor(driver.task);
  }

  return {
    name: mailbox.name,
    send(message, options) {
      if (messageRule !== undefined) check('send', 'message', message, messageRule);
      const isQueued = options === undefined && mailbox.hasRoom && mailbox.tryPut(message);
      if (isQueued) return calls.countFor((sent ??= Task.fromResult()));
      return put('send', message, options) as Task<void>;
    },
    trySend(message) {
      if (messageRule !== undefined) check('trySend', 'message', message, messageRule);
      return mailbox.tryPut(message);
    },
    ask(message, options) {
      if (messageRule !== undefined) check('ask', 'message', message, messageRule);
      return put('ask', message, options);
    },
    snapshot$: mailbox.latest.stream(),
  };
}
