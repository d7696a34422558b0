import { checkOptions } from './arguments/options.js';
import { checkTaskOptions, joinOptionRules } from './arguments/task-option-rules.js';
import type { JoinOptions, TaskOptions } from './task-options.js';
import { Task, type TaskBody, type TaskFunction, type TaskInputs, type TasksOf } from './task.js';

/**
 * Makes tasks that share default options. An option given at a call replaces its default.
 *
 * @example
 * ```ts
 * import { LimitedScheduler, TaskFactory } from 'taskloom';
 *
 * const database = new TaskFactory({ scheduler: new LimitedScheduler({ concurrency: 4 }), timeoutMs: 5000 });
 * console.log(await database.run(() => 'one of four'));
 * ```
 */
export class TaskFactory {
  readonly #forContinuations: JoinOptions;
  readonly #forTasks: TaskOptions;

  /** `lazyCancellation` and `executeSynchronously` apply to the continuations alone. */
  constructor(defaults?: JoinOptions) {
    this.#forContinuations = checkOptions('new TaskFactory', defaults, joinOptionRules);
    const {
      lazyCancellation: _lazy,
      executeSynchronously: _inline,
      ...rest
    } = this.#forContinuations;
    this.#forTasks = merge({}, rest);
  }

  /** As `Task.run`. */
  run<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return Task.run(body, merge(this.#forTasks, checkTaskOptions('TaskFactory.run', options)));
  }

  /** As `Task.create`. */
  create<T, P = unknown>(body: TaskBody<T, P>, options?: TaskOptions): Task<T, P> {
    return Task.create(
      body,
      merge(this.#forTasks, checkTaskOptions('TaskFactory.create', options)),
    );
  }

  /** As `Task.continueWhenAll`. */
  continueWhenAll<Inputs extends TaskInputs, R, P = unknown>(
    tasks: Inputs,
    body: TaskFunction<TasksOf<Inputs>, R, P>,
    options?: JoinOptions,
  ): Task<R, P> {
    return Task.continueWhenAll(tasks, body, this.#joinOptions('continueWhenAll', options));
  }

  /** As `Task.continueWhenAny`. */
  continueWhenAny<Inputs extends TaskInputs, R, P = unknown>(
    tasks: Inputs,
    body: TaskFunction<TasksOf<Inputs>[number], R, P>,
    options?: JoinOptions,
  ): Task<R, P> {
    return Task.continueWhenAny(tasks, body, this.#joinOptions('continueWhenAny', options));
  }

  #joinOptions(method: string, options: JoinOptions | undefined): JoinOptions {
    return merge(
      this.#forContinuations,
      checkOptions(`TaskFactory.${method}`, options, joinOptionRules),
    );
  }
}

function merge<Options extends object>(defaults: Options, given: Options): Options {
  const entries = Object.entries(given).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(entries) };
}
