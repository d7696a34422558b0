import {
  check,
  Task,
  warnOfUnusedOptions,
  type OptionRules,
  type TaskContext,
} from '../core/index.js';
import { copyOf, handlerContextOf } from './handler-context.js';
import { callHandler, handlersRule } from './handlers.js';
import { checkRun, runOptionRules } from './run-options.js';
import { TransferMarks } from './transfer-marks.js';
import type { Executor, HandlerName, HandlerTask, RunArguments, RunOptions } from './types.js';

const CALL = 'LocalExecutor.run';

/**
 * Runs handlers on this thread, with no limit on how many. It copies and refuses the same values as
 * a pool, so code that works here works there. Errors are the originals. Use it in tests, and
 * wherever an `Executor` is wanted but a worker is not.
 *
 * @example
 * ```ts
 * import { LocalExecutor } from 'taskloom';
 *
 * const executor = new LocalExecutor({ double: (n: number) => n * 2 });
 * console.log(await executor.run('double', 21)); // 42
 * ```
 */
export class LocalExecutor<Handlers extends object> implements Executor<Handlers> {
  readonly #handlers: Handlers;
  readonly #optionRules: OptionRules<RunOptions> = runOptionRules();

  /** `handlers` is a module, or any object with functions of its own. */
  constructor(handlers: Handlers) {
    check('new LocalExecutor', 'handlers', handlers, handlersRule);
    this.#handlers = handlers;
  }

  /**
   * Calls a handler with a copy of `input`. A cancel ends a call that has not begun, and otherwise
   * aborts the handler's signal. A handler that ignores it runs on. `priority` and `longRunning`
   * have no effect here, and draw a warning.
   */
  run<Name extends HandlerName<Handlers>>(
    name: Name,
    ...rest: RunArguments<Handlers[Name]>
  ): HandlerTask<Handlers[Name]>;
  run(name: string, input?: unknown, options?: RunOptions): Task<unknown> {
    const checked = checkRun(CALL, name, options, this.#optionRules);
    warnOfUnusedOptions(
      CALL,
      checked,
      ['priority', 'longRunning'],
      'it has no queue and no workers (a WorkerPool has both)',
    );
    const { priority: _priority, longRunning: _longRunning, ...taskOptions } = checked;
    let copy: unknown;
    try {
      copy = copyOf(input, 'input');
    } catch (error) {
      return Task.run(() => Promise.reject(error), taskOptions);
    }
    return Task.run((context) => this.#call(name, copy, context), taskOptions);
  }

  async #call(name: string, input: unknown, context: TaskContext): Promise<unknown> {
    const transfers = new TransferMarks();
    const output = callHandler(this.#handlers, name, input, handlerContextOf(context, transfers));
    return copyOf(await output, 'output', transfers);
  }
}
