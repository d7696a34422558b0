import { Observable, type Observer, type Subscriber } from 'rxjs';
import {
  currentTaskOwner,
  withTaskOwner,
  type AsyncContext,
  type TaskOwner,
} from '../core/index.js';

/**
 * The output of an operator that emits later than it was called. Each notification goes out in the
 * async context that its value came in, so one request never sees another's, and under the task
 * owner of the subscription, so that operators further down inherit it.
 */
export class Emitter<T> {
  readonly owner: TaskOwner | undefined = currentTaskOwner();

  constructor(readonly subscriber: Subscriber<T>) {}

  next(value: T, context: AsyncContext): void {
    const { subscriber, owner } = this;
    if (owner === undefined) context.runInAsyncScope(subscriber.next, subscriber, value);
    else this.notify(() => subscriber.next(value), context);
  }

  error(error: unknown, context: AsyncContext): void {
    this.notify(() => this.subscriber.error(error), context);
  }

  complete(context: AsyncContext): void {
    this.notify(() => this.subscriber.complete(), context);
  }

  /** Subscribes `observer` to `source` until the output closes, even if that is inside this call. */
  listenTo<In>(source: Observable<In>, observer: Pick<Observer<In>, 'next' | 'complete'>): void {
    const { subscriber } = this;
    if (subscriber.closed) return;
    new Observable<In>((inner) => {
      subscriber.add(inner);
      source.subscribe(inner);
    }).subscribe({
      next: (value) => observer.next(value),
      error: (error: unknown) => subscriber.error(error),
      complete: () => observer.complete(),
    });
  }

  private notify(send: () => void, context: AsyncContext): void {
    context.runInAsyncScope(withTaskOwner, undefined, this.owner, send);
  }
}
