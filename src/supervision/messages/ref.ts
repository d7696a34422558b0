import type { Observable } from 'rxjs';
import {
  check,
  checkOptions,
  Task,
  TaskDriver,
  waitOptionRules,
  type Rule,
  type WaitOptions,
} from '../../core/index.js';
import type { Mailbox } from './mailbox.js';

/** A sender that finds room this often in a row is made to wait for the run loop once. */
const SENDS_PER_YIELD = 1024;

/** The address of a supervised actor. It outlives restarts, and its members survive destructuring. */
export interface ChildRef<Message = unknown, Reply = unknown, State = unknown> {
  /** The child's name. */
  readonly name: string;
  /**
   * Queues a message, and succeeds once it is in the mailbox. A cancel or a time-out before that
   * withdraws it. Faults with `InvalidTaskStateError` if the actor has stopped for good.
   */
  readonly send: (message: Message, options?: WaitOptions) => Task<void>;
  /** Queues a message, unless the mailbox is full or the actor has stopped for good. */
  readonly trySend: (message: Message) => boolean;
  /**
   * As `send`, but gives what `receive` passes to `reply`, or XState's snapshot after the event.
   * Faults if the actor crashes on the message or does not reply. Once the message is in the
   * mailbox, a cancel or a time-out gives up only the wait.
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
  // Every send that finds room shares one task, and so allocates nothing.
  let sent: Task<void> | undefined;

  function put(call: string, message: unknown, options: WaitOptions | undefined): Task<unknown> {
    const driver = TaskDriver.forWait(checkOptions(call, options, waitOptionRules));
    mailbox.put(message, driver, call === 'ask');
    return driver.task;
  }

  return {
    name: mailbox.name,
    send(message, options) {
      if (messageRule !== undefined) check('send', 'message', message, messageRule);
      const isQuick = options === undefined && mailbox.hasRoom && mailbox.tryPut(message);
      const task = isQuick ? (sent ??= Task.fromResult()) : put('send', message, options);
      // A loop that awaits its sends to a large mailbox would otherwise keep timers and I/O out.
      const mustYield = mailbox.queue.size % SENDS_PER_YIELD === 0 && task.isCompletedSuccessfully;
      return mustYield ? Task.run(() => undefined) : (task as Task<void>);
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
