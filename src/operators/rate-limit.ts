import {
  Observable,
  Subject,
  takeUntil,
  type MonoTypeOperatorFunction,
  type Subscriber,
} from 'rxjs';
import { Ring } from '../coordination/index.js';
import { clock, type Timer } from '../core/index.js';
import { checkRates, RateWindow, type Rate } from '../schedulers/index.js';

/**
 * Delays values so that no span of `intervalMs` holds more than `limit` of them, for every rate
 * given. It keeps their order and drops none, so its buffer has no limit. Each subscription has a
 * window of its own. Completion waits for the buffer; an error, as in `delay`, does not.
 */
export function rateLimit<T>(rate: Rate | readonly Rate[]): MonoTypeOperatorFunction<T> {
  const rates = checkRates('rateLimit', rate);
  return (source) =>
    new Observable((subscriber) => pace(source, subscriber, new RateWindow(rates)));
}

function pace<T>(source: Observable<T>, subscriber: Subscriber<T>, window: RateWindow): void {
  if (subscriber.closed) return;
  const waiting = new Ring<T>();
  let timer: Timer | undefined;
  /** Emitting, or waiting for the timer. A value that arrives meanwhile only joins the buffer. */
  let busy = false;
  let sourceEnded = false;

  function emitWhatFits(): void {
    busy = true;
    while (waiting.size > 0 && !subscriber.closed) {
      const waitMs = window.waitMs(clock.elapsed());
      if (waitMs > 0) {
        timer = clock.startTimer(waitMs, emitWhatFits, undefined);
        return;
      }
      subscriber.next(waiting.shift());
      // A collection can come between an earlier reading and the subscriber's work, and the window
      // would then open too soon.
      window.spend(clock.elapsed());
    }
    busy = false;
    if (sourceEnded) subscriber.complete();
  }

  // Unlike a returned subscription, this can stop a source that emits inside `subscribe`.
  const stop = new Subject<void>();
  subscriber.add(() => {
    timer?.cancel();
    stop.next();
  });
  source.pipe(takeUntil(stop)).subscribe({
    next(value) {
      waiting.push(value);
      if (!busy) emitWhatFits();
    },
    error: (error: unknown) => subscriber.error(error),
    complete() {
      sourceEnded = true;
      if (!busy) subscriber.complete();
    },
  });
}
