import { Observable } from 'rxjs';
import { whenSettled, withTaskOwner, type Task } from '../../core/index.js';
import type { PipelineRun } from '../engine/run.js';

/** Makes a run wait for the tasks that operators such as `mergeTask` cancel, which RxJS does not. */
export class OperatorTasks {
  private readonly unsettled = new Set<Task<unknown>>();

  constructor(
    private readonly run: PipelineRun,
    private readonly hasStreamEnded: () => boolean,
  ) {
    run.explainWith(() =>
      this.unsettled.size === 0
        ? undefined
        : { text: 'tasks that its operators have canceled', tasks: [...this.unsettled] },
    );
  }

  /** The same stream. The task operators that it subscribes to, emits to or leaves report here. */
  track<T>(values: Observable<T>): Observable<T> {
    const owned = <R>(step: () => R): R => withTaskOwner(this.adopt, step);
    return new Observable((subscriber) => {
      // The teardown is added before the source is subscribed, to stop one that emits at once.
      const connect = new Observable<T>((inner) => {
        subscriber.add(() => owned(() => inner.unsubscribe()));
        return owned(() => values.subscribe(inner));
      });
      connect.subscribe({
        next: (value) => owned(() => subscriber.next(value)),
        error: (error: unknown) => owned(() => subscriber.error(error)),
        complete: () => owned(() => subscriber.complete()),
      });
    });
  }

  // While the stream goes on, as after `switchTask` has dropped a task, a fault is left to the
  // unobserved-fault report, as it is outside a pipeline.
  private readonly adopt = (task: Task<unknown>): void => {
    const { run, unsettled } = this;
    if (!run.isOpen || unsettled.has(task)) return;
    unsettled.add(task);
    run.hold();
    whenSettled(task, {
      settled: () => {
        unsettled.delete(task);
        if (task.isFaulted && this.hasStreamEnded()) run.record(task.error);
        run.release();
      },
    });
  };
}
