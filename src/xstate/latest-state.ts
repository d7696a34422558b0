import { defer, ReplaySubject, type Observable } from 'rxjs';
import { propagate } from '../core/index.js';

/** An actor's state over time. The subject is made on first use, so that unwatched it costs little. */
export class LatestState<State = unknown> {
  isFinal = false;
  private hasState = false;
  private state: State | undefined = undefined;
  private subject: ReplaySubject<State> | undefined = undefined;

  publish(state: State): void {
    this.hasState = true;
    this.state = state;
    this.subject?.next(state);
  }

  complete(): void {
    this.isFinal = true;
    propagate((subject) => subject?.complete(), this.subject);
  }

  stream(): Observable<State> {
    return defer(() => {
      if (this.subject !== undefined) return this.subject;
      const subject = (this.subject = new ReplaySubject<State>(1));
      if (this.hasState) subject.next(this.state as State);
      if (this.isFinal) subject.complete();
      return subject;
    });
  }
}
