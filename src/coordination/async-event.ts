import {
  checkBody,
  checkOptions,
  rules,
  settlementOf,
  Task,
  waitOptionRules,
  type TaskFunction,
  type WaitOptions,
} from '../core/index.js';
import { namingRules, type CoordinationOptions } from './naming.js';

/** Options for an `AsyncEvent`. */
export interface AsyncEventOptions extends CoordinationOptions {
  /** Runs the handlers together, and not each after the one before. Default: false. */
  concurrent?: boolean | undefined;
}

/**
 * An event whose emitter can wait for the handlers, and hears of their faults.
 *
 * @example
 * ```ts
 * import { AsyncEvent } from 'taskloom';
 *
 * const saved = new AsyncEvent<string>();
 * saved.on(async (path) => console.log(`indexed ${path}`));
 * await saved.emit('notes.txt');
 * ```
 */
export class AsyncEvent<T = void> {
  readonly #handlers = new Set<TaskFunction<T, unknown>>();
  readonly #options: AsyncEventOptions;

  /** It starts with no handlers. */
  constructor(options?: AsyncEventOptions) {
    this.#options = checkOptions('new AsyncEvent', options, {
      ...namingRules,
      concurrent: rules.boolean,
    });
  }

  /** How many handlers it has. */
  get handlerCount(): number {
    return this.#handlers.size;
  }

  /** Adds a handler, unless it is there already. Disposing what this returns removes it. */
  on(handler: TaskFunction<T, unknown>): Disposable {
    checkBody('AsyncEvent.on', handler, 'handler');
    this.#handlers.add(handler);
    return { [Symbol.dispose]: () => this.off(handler) };
  }

  /** Removes a handler. From now on it is not called, even by an `emit` that is under way. */
  off(handler: TaskFunction<T, unknown>): void {
    checkBody('AsyncEvent.off', handler, 'handler');
    this.#handlers.delete(handler);
  }

  /**
   * Runs each present handler as a child task, in the order they were added, and waits for all. One
   * that faults does not stop the others: their errors come in one `AggregateTaskError`, in
   * that order. A cancel or a time-out reaches the running handlers, waits for them, and skips the
   * rest. Two calls can overlap.
   */
  emit(value: T, options?: WaitOptions): Task<void> {
    const checked = checkOptions('AsyncEvent.emit', options, waitOptionRules);
    const { name = 'AsyncEvent.emit', concurrent = false } = this.#options;
    const handlers = [...this.#handlers];
    return Task.run(
      async ({ spawn }) => {
        const calls: Task<unknown>[] = [];
        for (const handler of handlers) {
          const call = spawn(
            (own) => (this.#handlers.has(handler) ? handler(value, own) : undefined),
            {
              name: handler.name || undefined,
            },
          );
          calls.push(call);
          if (!concurrent) await settlementOf(call);
        }
        await Task.whenAll(calls);
      },
      { ...checked, name },
    );
  }
}
