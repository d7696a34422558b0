import type { ActorLogic, AnyEventObject, NonReducibleUnknown, Snapshot } from 'xstate';
import { checkBody, checkTaskOptions, type TaskFunction, type TaskOptions } from '../core/index.js';
import { readableNameOf, STOP_EVENT } from '../xstate/index.js';
import { Step, STEP_DONE, STEP_FAILED, STEP_PROGRESS } from './step.js';

/** The state of a `fromTask` actor. */
export type TaskActorSnapshot<Output, Input = unknown, Progress = unknown> = Snapshot<Output> & {
  /** What the body was given, until it ends. */
  input: Input | undefined;
  /** The body's latest `report`. It is not stored. */
  progress: Progress | undefined;
};

/** What `fromTask` returns: XState actor logic, for `invoke`, `spawn` and `createActor`. */
export type TaskActorLogic<Output, Input = unknown, Progress = unknown> = ActorLogic<
  TaskActorSnapshot<Output, Input, Progress>,
  AnyEventObject,
  Input
>;

/**
 * XState actor logic that runs `body` as a task. The result goes to `onDone`; a fault, a time-out or
 * a cancel from elsewhere goes to `onError`; progress goes to `onSnapshot`. Leaving the state cancels
 * the task, and a fault after that goes to `unobservedFaults$`. Its default name is the
 * actor's `id`, or else its `src`.
 *
 * In a stored workflow, the step starts once the transition into it is saved. It starts again, with
 * the same input, if the run ends before the transition out of it is saved. It may return or throw
 * what cannot be stored, such as a `Response`, as long as `onDone` or `onError` keeps only what can.
 *
 * @param options Those of `Task.run`, such as `timeoutMs` and `scheduler`.
 * @example
 * ```ts
 * import { fromTask, Task } from 'taskloom';
 * import { createActor, toPromise } from 'xstate';
 *
 * const double = fromTask(
 *   async (n: number, { signal }) => {
 *     await Task.delay(10, { signal });
 *     return n * 2;
 *   },
 *   { timeoutMs: 5000 },
 * );
 * console.log(await toPromise(createActor(double, { input: 21 }).start())); // 42
 * ```
 */
export function fromTask<Output, Input = NonReducibleUnknown, Progress = unknown>(
  body: TaskFunction<Input, Output, Progress>,
  options?: TaskOptions,
): TaskActorLogic<Output, Input, Progress> {
  type State = TaskActorSnapshot<Output, Input, Progress>;
  checkBody('fromTask', body);
  const checked = checkTaskOptions('fromTask', options);
  const steps = new WeakMap<object, Step>();

  return {
    config: body,
    getInitialSnapshot: (_, input) => ({
      status: 'active',
      output: undefined,
      error: undefined,
      input,
      progress: undefined,
    }),
    start({ status, input }, { self }) {
      if (status !== 'active') return;
      const step = new Step(self, (context) => body(input as Input, context), {
        ...checked,
        name: checked.name ?? readableNameOf(self),
      });
      steps.set(self, step);
      step.start();
    },
    transition(state, event, { self }) {
      if (state.status !== 'active') return state;
      if (event.type === STEP_PROGRESS) return { ...state, progress: event.progress };
      const ending = endingOf(event);
      if (ending === undefined) return state;
      steps.get(self)?.stop();
      steps.delete(self);
      return { ...state, ...ending, input: undefined } as State;
    },
    getPersistedSnapshot: ({ progress: _progress, ...state }) => state,
    restoreSnapshot: (state) => ({ ...state, progress: undefined }) as State,
  };
}

function endingOf(event: AnyEventObject): Partial<Snapshot<unknown>> | undefined {
  if (event.type === STEP_DONE) return { status: 'done', output: event.output };
  if (event.type === STEP_FAILED) return { status: 'error', error: event.error };
  return event.type === STOP_EVENT ? { status: 'stopped' } : undefined;
}
