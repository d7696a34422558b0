import type { Subscriber } from 'rxjs';
import { cancelTask, whenSettled } from '../../core/index.js';
import { END, type Plan } from '../engine/outlet.js';
import { PipelineRun } from '../engine/run.js';
import { drain } from './drain.js';

/** Runs a pipeline for a subscriber. A fault after it has left goes to the unobserved report. */
export function observe(plan: Plan, subscriber: Subscriber<unknown>): void {
  const run = new PipelineRun(plan.settings);
  const { task } = run;
  drain(run, plan, { accept: (item) => subscriber.next(item) });
  subscriber.add(() => cancelTask(task));
  whenSettled(task, {
    settled() {
      for (let item = run.leftover(); item !== END; item = run.leftover()) subscriber.next(item);
      if (task.isCompletedSuccessfully) subscriber.complete();
      else if (!subscriber.closed) subscriber.error(task.error);
    },
  });
}
