import { checkOptions } from '../arguments/options.js';
import { check, rules } from '../arguments/rules.js';
import { InvalidTaskStateError, TaskTimeoutError } from '../faults/errors.js';
import { propagate } from '../lifecycle/propagation.js';
import { clock, type Timer } from '../runtime/clock.js';
import { signalSources } from './signal-sources.js';
import { unwatchSignal, watchSignal } from './watch-signal.js';

/** Options for a {@link CancellationSource}. */
export interface CancellationSourceOptions {
  /** Signals that cancel this source too, with their reason. `undefined` entries are skipped. */
  linkedTo?: readonly (AbortSignal | undefined)[] | undefined;
}

const CALL = 'new CancellationSource';

/**
 * An `AbortController` that can follow other signals and a timer, and lets go of both.
 *
 * @example
 * ```ts
 * import { CancellationSource, Task } from 'taskloom';
 *
 * const shutdown = new AbortController();
 * using source = new CancellationSource({ linkedTo: [shutdown.signal] });
 * source.cancelAfter(5000);
 * await Task.delay(10, { signal: source.signal });
 * ```
 */
export class CancellationSource implements Disposable {
  readonly #controller = new AbortController();
  #links: readonly AbortSignal[];
  #timer: Timer | undefined;
  /** What `cancelAfter` set: the span, and when it ends. */
  #expiry: { readonly ms: number; readonly at: number } | undefined;
  #disposed = false;

  constructor(options?: CancellationSourceOptions) {
    const { linkedTo = [] } = checkOptions(CALL, options, {
      linkedTo: { expected: 'an array of AbortSignals', hasType: Array.isArray },
    });
    this.#links = linkedTo.filter((link) => link !== undefined);
    for (const link of this.#links) check(CALL, 'each of linkedTo', link, rules.signal);
    if (this.signal.aborted) return;
    signalSources.set(this.#controller.signal, { poll: (pollLink) => this.#poll(pollLink) });
    for (const link of this.#links) {
      watchSignal(link, this, (source, request) => {
        propagate((reason) => source.cancel(reason), request.reason);
      });
    }
  }

  /** Pass this as the `signal` option, or to `fetch`. */
  get signal(): AbortSignal {
    this.#followLinks();
    return this.#controller.signal;
  }

  /** Aborts the signal. Only the first cancel counts. */
  cancel(reason?: unknown): void {
    this.#followLinks();
    this.#abort(reason);
  }

  /**
   * Cancels after `ms`, with a `TaskTimeoutError` as the reason. A later call replaces the earlier
   * timer, and `Infinity` just removes it. A busy loop sees it through `throwIfCanceled`.
   */
  cancelAfter(ms: number): void {
    check('CancellationSource.cancelAfter', 'ms', ms, rules.durationMs);
    if (this.signal.aborted) return;
    if (this.#disposed) {
      throw new InvalidTaskStateError('CancellationSource.cancelAfter: the source is disposed.');
    }
    this.#stopTimer();
    if (ms === Infinity) return;
    this.#expiry = { ms, at: clock.elapsed() + ms };
    this.#timer = clock.startTimer(ms, (span) => this.#expire(span), ms);
  }

  /** Lets go of the linked signals and the timer. It does not cancel. */
  dispose(): void {
    this.#disposed = true;
    this.#letGo();
  }

  /** As `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }

  #poll(pollLink: (signal: AbortSignal) => void): void {
    this.#links.forEach((link) => pollLink(link));
    this.#followLinks();
    const expiry = this.#expiry;
    if (expiry !== undefined && clock.elapsed() >= expiry.at) this.#expire(expiry.ms);
  }

  #expire(ms: number): void {
    this.cancel(new TaskTimeoutError(`Canceled after ${ms} ms.`));
  }

  #stopTimer(): void {
    this.#timer?.cancel();
    this.#expiry = undefined;
  }

  // A link counts from the moment it aborts, even before its listeners have run.
  #followLinks(): void {
    const aborted = this.#links.find((link) => link.aborted);
    if (aborted !== undefined) this.#abort(aborted.reason);
  }

  #abort(reason: unknown): void {
    this.#letGo();
    this.#controller.abort(reason);
  }

  #letGo(): void {
    this.#stopTimer();
    for (const link of this.#links) unwatchSignal(link, this);
    this.#links = [];
  }
}
