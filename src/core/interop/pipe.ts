import type { Observable, OperatorFunction } from 'rxjs';
import { NO_OPTIONS } from '../arguments/options.js';
import { check, rules } from '../arguments/rules.js';
import { cancelWithReason } from '../cancellation/cancel.js';
import { requireRecord, type TaskRecord } from '../lifecycle/task-record.js';
import { whenSettled } from '../lifecycle/waiters.js';
import { following, lastValueOf } from './from.js';
import { resultStream } from './streams.js';

export type Step =
  OperatorFunction<unknown, unknown> | { continueTask(antecedent: TaskRecord): unknown };

export function pipeTask(source: TaskRecord, steps: readonly Step[]): TaskRecord {
  for (const step of steps) check('Task.pipe', 'each operator', step, rules.function);
  if (steps.length === 0) return following(source.createBlank(), source);
  const made: TaskRecord[] = [];
  const latest = (): TaskRecord => made.at(-1) ?? source;
  let stream: Observable<unknown> | undefined;
  const flush = (): TaskRecord => {
    if (stream !== undefined)
      made.push(lastValueOf(source.createBlank(), stream, NO_OPTIONS, latest()));
    stream = undefined;
    return latest();
  };
  for (const step of steps) {
    if ('continueTask' in step) made.push(requireRecord('Task.pipe', step.continueTask(flush())));
    else stream = step(stream ?? resultStream(latest()));
  }
  const last = flush();
  // Nobody else can reach the tasks in between. Later ones go first, so that no cancel starts one.
  const cancelSteps = (): void =>
    made.reverse().forEach((task) => cancelWithReason(task, undefined));
  if (made.length > 1) whenSettled(last, { settled: cancelSteps });
  return last;
}
