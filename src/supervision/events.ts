import { Observable, Subject } from 'rxjs';
import { postNextTurn, propagate, reportUnobserved, type Task } from '../core/index.js';

const MOST_EARLY_EVENTS = 1000;

export type EventDetails =
  | { readonly type: 'started'; readonly restarts: number }
  | { readonly type: 'finished' }
  | { readonly type: 'crashed'; readonly error: unknown }
  | { readonly type: 'restarting'; readonly delayMs: number }
  | { readonly type: 'stopped' }
  | { readonly type: 'abandoned'; readonly error: unknown }
  | { readonly type: 'undelivered'; readonly message: unknown }
  | { readonly type: 'gaveUp'; readonly error: unknown };

/** Something that happened to a child, or to an item of a fan-out, anywhere in a tree. */
export type SupervisorEvent = EventDetails & {
  /** The child's name. For `gaveUp`, the child that needed one restart too many. */
  readonly name: string;
  /** The names of the nested supervisors that lead to the child. Empty at the top. */
  readonly path: readonly string[];
};

/** The events of one tree. */
export class EventLog {
  private readonly subject = new Subject<SupervisorEvent>();
  /** Nobody can subscribe before `start` has settled, so what happens until then is kept. */
  private early: SupervisorEvent[] | undefined = [];
  private unheard: [Task<unknown>, unknown][] = [];

  readonly events$ = new Observable<SupervisorEvent>((subscriber) => {
    this.unheard = [];
    for (const event of this.early ?? []) subscriber.next(event);
    return this.subject.subscribe(subscriber);
  });

  emit(path: readonly string[], name: string, details: EventDetails): void {
    propagate(this.publish, { ...details, name, path });
  }

  /** For a fault that leads to no restart: if nobody hears its event, it goes to the report. */
  reportIfUnheard(task: Task<unknown>, error: unknown): void {
    if (this.subject.observed) return;
    if (this.early !== undefined) this.unheard.push([task, error]);
    else propagate((source) => reportUnobserved(source, error), task);
  }

  /** Whoever started the tree has until the next turn of the event loop to subscribe. */
  handOver(): void {
    postNextTurn((log) => {
      log.early = undefined;
      for (const [task, error] of log.unheard.splice(0)) log.reportIfUnheard(task, error);
    }, this);
  }

  complete(): void {
    propagate((subject) => subject.complete(), this.subject);
  }

  private readonly publish = (event: SupervisorEvent): void => {
    if (this.early !== undefined && this.early.push(event) > MOST_EARLY_EVENTS) this.early.shift();
    this.subject.next(event);
  };
}
