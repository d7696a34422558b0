import type { Observable } from 'rxjs';
import {
  check,
  checkBody,
  checkOptions,
  rules,
  Task,
  TaskCanceledError,
  waitOptionRules,
  whenSettled,
  type TaskFunction,
  type WaitOptions,
} from '../core/index.js';
import { checkChild, checkSupervisor } from './check-spec.js';
import { EventLog, type SupervisorEvent } from './events.js';
import { FanOut } from './fan-out/fan-out.js';
import { successesNeeded } from './fan-out/gather.js';
import { checkFanOut, type FanOutOptions, type Gather, type Gathered } from './fan-out/options.js';
import type { InputOf, RefOf, RefsOf, StartOptions } from './inference.js';
import { registerRoot } from './inspect.js';
import type { ChildSpec, SupervisorOptions } from './options.js';
import { addChild, removeChild, stopSupervisor } from './requests.js';
import { SupervisorNode } from './tree/supervisor-node.js';
import type { ChildInfo } from './tree/child-info.js';
import { SupervisorRun } from './tree/supervisor-run.js';

/**
 * Keeps children running: it starts them in order, restarts those that crash, and stops them.
 * `Refs` has the refs of the children that it was started with, by name.
 *
 * @example
 * ```ts
 * import { Supervisor } from 'taskloom';
 * import { createMachine } from 'xstate';
 *
 * const light = createMachine({
 *   initial: 'off',
 *   states: { off: { on: { toggle: 'on' } }, on: { on: { toggle: 'off' } } },
 * });
 * await using supervisor = await Supervisor.start({
 *   children: [{ name: 'room', supervisor: { children: [{ name: 'light', logic: light }] } }],
 * });
 * const snapshot = await supervisor.ref('room').ref('light').ask({ type: 'toggle' });
 * console.log(snapshot.value); // on
 * ```
 */
export class Supervisor<Refs = object> implements AsyncDisposable {
  readonly #run: SupervisorRun;

  private constructor(run: unknown) {
    if (!(run instanceof SupervisorRun)) {
      throw new TypeError(
        'A Supervisor is not made with new. Use await Supervisor.start(options).',
      );
    }
    this.#run = run;
  }

  /**
   * Starts the children in order, each after the `init` of the one before. If one fails to start,
   * or on a cancel or a time-out, those before it are stopped before the task ends. A bad option
   * or a name that is used twice throws before any child starts.
   *
   * TypeScript infers an actor's state from `init`, and its message and reply from the annotations
   * on `receive`. It needs help in two places. In a nested supervisor, annotate the parameter of
   * `init` as `TaskContext`. After the twelfth child of one list, annotate the state.
   */
  static start<const Children extends readonly unknown[], A, B, C, D, E, F, G, H, I, J, K, L>(
    options: StartOptions<Children, A, B, C, D, E, F, G, H, I, J, K, L>,
  ): Task<Supervisor<RefsOf<Children>>> {
    const plan = checkSupervisor('Supervisor.start', options as SupervisorOptions);
    if (plan.signal?.aborted) return Task.fromCanceled(plan.signal.reason);
    const log = new EventLog();
    const run = new SupervisorRun(plan, new SupervisorNode(log, Object.freeze([])), plan.signal);
    registerRoot(run);
    const task = run.start(new Supervisor<RefsOf<Children>>(run));
    whenSettled(task, { settled: () => log.handOver() });
    return task;
  }

  /**
   * Settles once every child has stopped. It succeeds after `stop`, is canceled by the `signal`
   * option, and faults with an `AggregateTaskError` of the causes if the supervisor gives up.
   * Its `failures` pairs each cause with its child's name. Canceling it stops the children.
   */
  get completion(): Task<void> {
    return this.#run.completion.task;
  }

  /**
   * What happens anywhere in the tree. A subscriber that comes right after `start` also gets what
   * happened until then, up to 1,000 events. It completes when the supervisor has stopped, and never
   * errors. While it has no subscriber, errors that lead to no restart go to `unobservedFaults$`.
   */
  get events$(): Observable<SupervisorEvent> {
    return this.#run.node.log.events$;
  }

  /** A snapshot of the children, in order of starting. */
  children(): ChildInfo[] {
    return this.#run.node.children();
  }

  /**
   * The address of an actor or a nested supervisor. It outlives restarts. Refs exist once `start` has
   * settled, so if a child needs a sibling's ref, start the sibling first and `add` the child.
   */
  ref<Name extends keyof Refs & string>(name: Name): Refs[Name] {
    return this.#run.node.ref(name) as Refs[Name];
  }

  /**
   * Starts one more child, after the others, and gives its ref if it has one. A failed `init` faults
   * the task and costs no restart. A cancel or a time-out ends the task and removes the child.
   * A name that is in use throws. Children start one at a time, so an `init` must not await this.
   */
  add<const Child, State>(
    child: Child & ChildSpec<State> & NoInfer<InputOf<Child>>,
    options?: WaitOptions,
  ): Task<RefOf<Child>> {
    const call = 'Supervisor.add';
    const plan = checkChild(call, 'child', child, []);
    const checked = checkOptions(call, options, waitOptionRules);
    return addChild(this.#run, plan, checked) as Task<RefOf<Child>>;
  }

  /**
   * Stops a child of this supervisor for good, ends its ref and frees its name. An unknown name
   * throws. A cancel or a time-out gives up only the wait.
   */
  remove(name: string, options?: WaitOptions): Task<void> {
    const call = 'Supervisor.remove';
    check(call, 'name', name, rules.string);
    return removeChild(this.#run, name, checkOptions(call, options, waitOptionRules));
  }

  /**
   * Runs `body` on each item, restarts those that fault, and cancels those that `gather` no longer
   * needs. It reads all the items at the call. Its fault is an `AggregateTaskError`, whose
   * `failures` pairs each failed item with its last error.
   *
   * A cancel or a time-out reaches every item, and the task waits for them. So does the supervisor's
   * stop, but an item that is still running 5 seconds after that is abandoned.
   *
   * @example
   * ```ts
   * import { LimitedScheduler, Supervisor } from 'taskloom';
   *
   * await using supervisor = await Supervisor.start({ children: [] });
   * const scheduler = new LimitedScheduler({ rate: { limit: 10, intervalMs: 1000 } });
   * const lengths = await supervisor.fanOut(['a', 'bc'], async (word) => word.length, {
   *   scheduler,
   *   maxRestarts: 2,
   * });
   * console.log(lengths); // [1, 2]
   * ```
   */
  fanOut<Item, Result, Way extends Gather = 'all'>(
    items: Iterable<Item>,
    body: TaskFunction<Item, Result>,
    options?: FanOutOptions<Way>,
  ): Task<Gathered<Result, Way>> {
    const call = 'Supervisor.fanOut';
    check(call, 'items', items, rules.iterable);
    checkBody(call, body);
    const plan = checkFanOut(call, options);
    const read = [...items];
    const needed = successesNeeded(plan.gather, read.length);
    if (needed > read.length) {
      throw new RangeError(
        `${call}: items must hold at least ${needed} for this gather, but got ${read.length}.`,
      );
    }
    if (!this.#run.isUp) {
      return Task.fromCanceled(new TaskCanceledError('The supervisor has stopped.'));
    }
    const fanOut = new FanOut(this.#run, read, body as TaskFunction<unknown, unknown>, plan);
    fanOut.start();
    return fanOut.task as Task<Gathered<Result, Way>>;
  }

  /**
   * Cancels the fan-outs, then stops the children in reverse, one at a time. It succeeds once
   * `completion` has settled, however that did. A cancel or a time-out gives up only the wait.
   * A child that awaits this waits for itself, and so is abandoned after its `shutdownMs`.
   */
  stop(options?: WaitOptions): Task<void> {
    const checked = checkOptions('Supervisor.stop', options, waitOptionRules);
    return stopSupervisor(this.#run, checked);
  }

  /** As `stop`. It never throws. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }
}
