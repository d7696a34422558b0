import { Observable, type MonoTypeOperatorFunction, type Subscriber } from 'rxjs';
import { Ring } from '../containers/index.js';
import { captureAsyncContext, type AsyncContext } from '../core/index.js';
import { checkRates, RateGate, type Rate } from '../schedulers/index.js';
import { Emitter } from './emitter.js';

/**
 * Delays values so that no span of `intervalMs` holds more than `limit` of them, for every rate
 * given. It keeps their order and drops none, so its buffer has no limit. Each subscription has a
 * window of its own. Completion waits for the buffer; an error, as in `delay`, does not, and an
 * unsubscribe drops it.
 *
 * A value goes out in the async context that it came in. It is timed once the subscriber has
 * returned, so long synchronous work there lengthens the window by as much.
 *
 * @example
 * ```ts
 * import { range } from 'rxjs';
 * import { rateLimit } from 'taskloom';
 *
 * range(10).pipe(rateLimit({ limit: 2, intervalMs: 1000 })).subscribe(console.log);
 * ```
 */
export function rateLimit<T>(rate: Rate | readonly Rate[]): MonoTypeOperatorFunction<T> {
  const rates = checkRates('rateLimit', rate);
  return (source) => new Observable((subscriber) => limitRate(source, subscriber, rates));
}

function limitRate<T>(source: Observable<T>, subscriber: Subscriber<T>, rates: Rate[]): void {
  const output = new Emitter(subscriber);
  const gate = new RateGate(rates, emitWhatFits);
  const waiting = new Ring<{ value: T; context: AsyncContext }>();
  /** Emitting, or waiting for the gate. A value that arrives meanwhile only joins the buffer. */
  let isBusy = false;
  let completionContext: AsyncContext | undefined;

  function emitWhatFits(): void {
    isBusy = true;
    while (waiting.size > 0) {
      if (subscriber.closed || !gate.tryReserve()) return;
      const { value, context } = waiting.shift();
      output.next(value, context);
      gate.spend();
    }
    isBusy = false;
    if (completionContext !== undefined) output.complete(completionContext);
  }

  subscriber.add(() => gate.stopWaiting());
  output.listenTo(source, {
    next(value) {
      waiting.push({ value, context: captureAsyncContext() });
      if (!isBusy) emitWhatFits();
    },
    complete() {
      completionContext = captureAsyncContext();
      if (!isBusy) subscriber.complete();
    },
  });
}
