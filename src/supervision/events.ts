import { Observable, Subject } from 'rxjs';
import { postNextTurn, propagate, reportUnobserved, type Task } from '../core/index.js';

const MOST_EARLY_EVENTS = 1000;

/** What each type of event carries. */
export type EventDetails =
  | {
      /** Its `init` has succeeded. */
      readonly type: 'started';
      /** How often it has been restarted. */
      readonly restarts: number;
    }
  | {
      /** It ended by itself. */
      readonly type: 'finished';
    }
  | {
      /** A child or an item threw: in `init`, while running or while stopping. */
      readonly type: 'crashed';
      /** What it threw. */
      readonly error: unknown;
    }
  | {
      /** The restart of a child or an item has been granted. */
      readonly type: 'restarting';
      /** The back-off before it. */
      readonly delayMs: number;
    }
  | {
      /** It stopped on request. */
      readonly type: 'stopped';
    }
  | {
      /** A child outlasted its `shutdownMs`, or an item ran on for 5 seconds after a stop. */
      readonly type: 'abandoned';
      /** A `TaskTimeoutError` that names it. */
      readonly error: unknown;
    }
  | {
      /** A message was refused, because its actor will not run again. */
      readonly type: 'undelivered';
      /** The message. */
      readonly message: unknown;
    }
  | {
      /** It needed one restart more than the budget allows. */
      readonly type: 'gaveUp';
      /** The fault of its supervisor. */
      readonly error: unknown;
    };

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
