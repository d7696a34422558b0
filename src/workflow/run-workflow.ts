/// <reference lib="esnext.disposable" preserve="true" />
import type { Observable } from 'rxjs';
import type { AnyStateMachine, EventFromLogic, InputFrom, OutputFrom, SnapshotFrom } from 'xstate';
import {
  check,
  checkOptions,
  hasMethod,
  post,
  rules,
  TaskDriver,
  waitOptionRules,
  type OptionRules,
  type Task,
  type WaitOptions,
} from '../core/index.js';
import { checkWorkflowSupport } from '../xstate/index.js';
import { eventRule, machineRule } from './rules.js';
import { Run, type RunSettings } from './run.js';
import type { WorkflowStore } from './store.js';

/** Options for `runWorkflow`. `signal` and `timeoutMs` end this run, and leave the id resumable. */
export interface WorkflowOptions<Input = unknown> extends WaitOptions {
  /** The machine's input. It is not used when the id resumes. */
  input?: Input;
  /** Any string. It names the record, so a `store` needs one. */
  id?: string | undefined;
  /** Where each transition is saved. Default: nowhere. */
  store?: WorkflowStore | undefined;
  /** The task's name. Default: the id, or else the machine's. */
  name?: string | undefined;
}

/** A running workflow. Disposing it cancels the task and waits for it. */
export interface Workflow<
  Machine extends AnyStateMachine = AnyStateMachine,
> extends AsyncDisposable {
  /** The machine's output or error. It settles after its steps' clean-up, with the id released. */
  readonly task: Task<OutputFrom<Machine>>;
  /**
   * Hands the machine an event, and succeeds once what followed is saved. It faults if the save fails
   * or the workflow has finished, and is canceled if the workflow was. A cancel or a time-out of its
   * own withdraws an event that the machine has not yet taken, and otherwise gives up only the wait.
   */
  readonly send: (event: EventFromLogic<Machine>, options?: WaitOptions) => Task<void>;
  /** The latest snapshot, then each one, once saved. Completes with the task, and never errors. */
  readonly snapshot$: Observable<SnapshotFrom<Machine>>;
}

const optionRules = (): OptionRules<WorkflowOptions> => ({
  input: rules.anything,
  id: rules.string,
  store: {
    expected: 'a workflow store, such as new MemoryStore() or new FileStore(folder)',
    hasType: (value) => hasMethod(value, 'claim'),
  },
  name: rules.string,
  ...waitOptionRules,
});

/**
 * Runs an XState machine as a task; nothing of it runs inside this call. With a `store`, the same
 * `id` resumes after a crash or a cancel, or gives its stored outcome. A cancel stops the machine
 * without running exit actions, cancels its steps and waits for them.
 */
export function runWorkflow<Machine extends AnyStateMachine>(
  machine: Machine,
  options?: WorkflowOptions<InputFrom<Machine>>,
): Workflow<Machine>;
export function runWorkflow(machine: AnyStateMachine, options?: WorkflowOptions): Workflow {
  checkWorkflowSupport();
  check('runWorkflow', 'machine', machine, machineRule);
  const { input, id, store, ...taskOptions } = checkOptions('runWorkflow', options, optionRules());
  if (store !== undefined && id === undefined) {
    throw new TypeError('runWorkflow: a store needs an id to resume by. Pass { id, store }.');
  }
  const storage = store && { id: id as string, store };
  const name = taskOptions.name ?? id ?? machine.id;
  const driver = TaskDriver.forWork<unknown>({ ...taskOptions, name });
  const run = launch(driver, { machine, input, storage });
  return {
    task: driver.task,
    send(event, waitOptions) {
      check('workflow.send', 'event', event, eventRule);
      return run.inbox.send(event, checkOptions('workflow.send', waitOptions, waitOptionRules));
    },
    snapshot$: run.snapshots.asObservable(),
    [Symbol.asyncDispose]: () => driver.task[Symbol.asyncDispose](),
  };
}

function launch(driver: TaskDriver<unknown>, settings: RunSettings): Run {
  const run = new Run(driver);
  driver.waitFor({
    describe: () => run.describe(),
    cancelRequested() {
      if (!driver.tryCancel()) run.notify();
    },
    detach() {
      // A run that has begun has closed its inbox already.
      if (driver.task.isCanceled) run.inbox.abandon(driver.task.error);
      run.snapshots.complete();
    },
  });
  if (driver.isCancelRequested) driver.tryCancel();
  driver.markQueued();
  post(() => {
    if (!driver.isCancelRequested) driver.run((context) => run.execute(settings, context));
  }, undefined);
  return run;
}
