import { check, Task, type OptionRules, type TaskContext } from '../core/index.js';
import { pack, unpack } from '../serialization/index.js';
import { callHandler, handlerContextOf, handlersRule } from './handlers.js';
import { checkRun, runOptionRules } from './run-options.js';
import type { Executor, HandlerName, HandlerTask, RunArguments, RunOptions } from './types.js';

/**
 * Runs handlers on this thread, with no limit on how many. Values are copied as they are for a
 * worker, so code that works here works there. Errors are the originals.
 */
export class LocalExecutor<Handlers extends object> implements Executor<Handlers> {
  readonly #handlers: Handlers;
  readonly #optionRules: OptionRules<RunOptions> = runOptionRules();

  constructor(handlers: Handlers) {
    check('new LocalExecutor', 'handlers', handlers, handlersRule);
    this.#handlers = handlers;
  }

  /**
   * Calls a handler with a copy of `input`. A cancel ends a call that has not begun, and otherwise
   * aborts the handler's signal. A handler that ignores it runs on.
   */
  run<Name extends HandlerName<Handlers>>(
    name: Name,
    ...rest: RunArguments<Handlers[Name]>
  ): HandlerTask<Handlers[Name]>;
  run(name: string, input?: unknown, options?: RunOptions): Task<unknown> {
    const checked = checkRun('LocalExecutor.run', name, options, this.#optionRules);
    let copied: unknown;
    try {
      copied = copy(input, 'input');
    } catch (error) {
      return Task.run(() => Promise.reject(error), checked);
    }
    return Task.run((context) => this.#call(name, copied, context), checked);
  }

  async #call(name: string, input: unknown, context: TaskContext): Promise<unknown> {
    const report = (progress: unknown): void => context.report(copy(progress, 'progress'));
    const output = callHandler(this.#handlers, name, input, handlerContextOf(context, report));
    return copy(await output, 'output');
  }
}

function copy(value: unknown, subject: string): unknown {
  return unpack(pack(value, subject), subject);
}
