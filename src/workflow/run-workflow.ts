import type { Observable } from 'rxjs';
import type {
  AnyStateMachine,
  EmittedFrom,
  EventFromLogic,
  InputFrom,
  OutputFrom,
  SnapshotFrom,
} from 'xstate';
import {
  check,
  checkOptions,
  hasMethod,
  oneOf,
  post,
  rules,
  TaskDriver,
  waitOptionRules,
  type OptionRules,
  type Task,
  type WaitOptions,
} from '../core/index.js';
import { checkWorkflowSupport, guardInspector, inspectRule } from '../xstate/index.js';
import { eventRule, machineRule } from './rules.js';
import type { RootOptions } from './seed.js';
import type { WorkflowStore } from './store.js';
import { WorkflowRun, type RunSettings } from './workflow-run.js';

/** Options for `runWorkflow`. `signal` and `timeoutMs` end this run, and leave the id resumable. */
export interface WorkflowOptions<Input = unknown> extends WaitOptions, RootOptions {
  /** The machine's input. It is not used when the id resumes. */
  input?: Input;
  /** Any string. It names the record, so a `store` needs one. */
  id?: string | undefined;
  /** Where each transition is saved. Default: nowhere. */
  store?: WorkflowStore | undefined;
  /**
   * With `'only'`, an id that has no record faults with `WorkflowNotFoundError`, and nothing is
   * stored. It needs a `store`. Default: such an id starts.
   */
  resume?: 'only' | undefined;
  /** The task's name. Default: the id, or else the machine's. */
  name?: string | undefined;
}

/** A running workflow. Disposing it cancels the task and waits for it. */
export interface Workflow<
  Machine extends AnyStateMachine = AnyStateMachine,
> extends AsyncDisposable {
  /**
   * The machine's output or error. It settles after its steps' clean-up, with the id released. It is
   * canceled, and the id can resume, if the machine is stopped or no `onError` handles a canceled
   * step. If the store fails to release the id, or a child throws as it is stopped, it faults with
   * that, and the outcome stays stored.
   */
  readonly task: Task<OutputFrom<Machine>>;
  /**
   * Hands the machine an event, and succeeds once what followed is saved. Events sent before the
   * machine has started wait, in order. One that the state does not handle is dropped, and succeeds.
   *
   * It faults with the workflow's error if the event makes the machine fail or the save fails, and
   * with `InvalidTaskStateError` if the workflow has finished. It is canceled if the workflow was.
   * A cancel or a time-out of its own withdraws an event that the machine has not yet taken, and
   * otherwise gives up only the wait.
   */
  readonly send: (event: EventFromLogic<Machine>, options?: WaitOptions) => Task<void>;
  /** The latest snapshot, then each one, once saved. Completes with the task, and never errors. */
  readonly snapshot$: Observable<SnapshotFrom<Machine>>;
  /**
   * Each event that the root machine gives to `emit`, once its transition is saved. It repeats
   * nothing, for a late subscriber or after a resume. Completes with the task, and never errors.
   */
  readonly emitted$: Observable<EmittedFrom<Machine>>;
}

const optionRules = (): OptionRules<WorkflowOptions> => ({
  input: rules.anything,
  id: rules.string,
  store: {
    expected: 'a workflow store, such as new MemoryStore() or new FileStore(folder)',
    hasType: (value) => hasMethod(value, 'claim'),
  },
  resume: oneOf('only'),
  name: rules.string,
  inspect: inspectRule,
  systemId: rules.string,
  logger: rules.function,
  ...waitOptionRules,
});

/**
 * Runs an XState machine as a task; nothing of it runs inside this call. With a `store`, the same
 * `id` resumes after a crash or a cancel, or gives its stored outcome. A cancel saves what the machine has
 * taken, stops it without running exit actions, cancels its steps and waits for them.
 *
 * A stored context keeps plain data, `Date`, `Map`, `Set`, bytes, errors and the workflow's own
 * actors. An error of your own class resumes as the built-in class that it extends, with its `name`
 * and own fields, but without its methods and getters. To store instances, wrap the machine's
 * `getPersistedSnapshot` and `restoreSnapshot`; they see that machine alone, without its children.
 *
 * @example
 * ```ts
 * import { MemoryStore, runWorkflow } from 'taskloom';
 * import { createMachine } from 'xstate';
 *
 * const review = createMachine({
 *   id: 'review',
 *   initial: 'open',
 *   states: { open: { on: { approve: 'approved' } }, approved: { type: 'final' } },
 * });
 * const workflow = runWorkflow(review, { id: 'post-1', store: new MemoryStore() });
 * await workflow.send({ type: 'approve' });
 * await workflow.task;
 * ```
 */
export function runWorkflow<Machine extends AnyStateMachine>(
  machine: Machine,
  options?: WorkflowOptions<InputFrom<Machine>>,
): Workflow<Machine>;
export function runWorkflow(machine: AnyStateMachine, options?: WorkflowOptions): Workflow {
  checkWorkflowSupport();
  check('runWorkflow', 'machine', machine, machineRule);
  const { input, id, store, resume, inspect, systemId, logger, ...taskOptions } = checkOptions(
    'runWorkflow',
    options,
    optionRules(),
  );
  if (store !== undefined && id === undefined) {
    throw new TypeError('runWorkflow: a store needs an id to resume by. Pass { id, store }.');
  }
  if (resume !== undefined && store === undefined) {
    throw new TypeError(
      "runWorkflow: resume: 'only' needs a record to resume. Pass { id, store }.",
    );
  }
  const storage = store && { id: id as string, store, mustExist: resume === 'only' };
  const name = taskOptions.name ?? id ?? machine.id;
  const driver = TaskDriver.forWork<unknown>({ ...taskOptions, name });
  const root = { inspect: guardInspector(inspect, driver.task), systemId, logger };
  const run = launch(driver, { machine, input, root, storage });
  return {
    task: driver.task,
    send(event, waitOptions) {
      check('workflow.send', 'event', event, eventRule);
      return run.inbox.send(event, checkOptions('workflow.send', waitOptions, waitOptionRules));
    },
    snapshot$: run.snapshots.stream(),
    emitted$: run.emitted.asObservable(),
    [Symbol.asyncDispose]: () => driver.task[Symbol.asyncDispose](),
  };
}

function launch(driver: TaskDriver<unknown>, settings: RunSettings): WorkflowRun {
  const run = new WorkflowRun(driver);
  driver.waitFor({
    describe: () => run.describe(),
    cancelRequested() {
      if (!driver.tryCancel()) run.notify();
    },
    detach() {
      // A run that has begun has closed its inbox already.
      if (driver.task.isCanceled) run.inbox.abandon(driver.task.error);
      run.snapshots.complete();
      run.emitted.complete();
    },
  });
  if (driver.isCancelRequested) driver.tryCancel();
  driver.markQueued();
  post(() => {
    if (!driver.isCancelRequested) driver.run((context) => run.execute(settings, context));
  }, undefined);
  return run;
}
