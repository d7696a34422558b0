import { Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import { checkOptions } from '../arguments/options.js';
import { waitOptionRules } from '../arguments/task-option-rules.js';
import { cancelWithReason } from '../cancellation/cancel.js';
import { observe, postponeReport, resumeReport } from '../faults/observation.js';
import { resultStream } from '../interop/streams.js';
import type { TaskRecord } from '../lifecycle/task-record.js';
import { createPassive } from '../lifecycle/create.js';
import { trySettle } from '../lifecycle/settle.js';
import { Status, Transition } from '../lifecycle/table.js';
import type { WaitOptions } from '../task-options.js';
import { abandonPromises, pausePromises, readInputs, resumePromises } from './inputs.js';
import { Join } from './join.js';

interface Arrival {
  readonly task: TaskRecord;
  readonly index: number;
}

/** Adds inputs to `arrived` as they settle. Its own task ends when they all have. */
class Arrivals extends Join {
  protected readonly subject = 'each of its inputs';

  constructor(
    task: TaskRecord,
    /** Where each input that has yet to arrive is listed. */
    private readonly awaited: Map<TaskRecord, number[]>,
    private readonly arrived: Arrival[],
    private readonly readers: ReadonlySet<() => void>,
  ) {
    super(task, [...awaited.keys()]);
    resumePromises(this.inputs);
  }

  protected override receive(input: TaskRecord): void {
    if (input.statusCode === Status.Canceled) observe(input);
    for (const index of this.awaited.get(input) ?? []) this.arrived.push({ task: input, index });
    this.awaited.delete(input);
  }

  // A later reader may still want them, unless the signal has ended every reading.
  protected override abandonInputs(): void {
    if (this.task.options.signal?.aborted) abandonPromises(this.inputs, this.task.cancelRequest);
    else pausePromises(this.inputs);
  }

  protected review(): void {
    for (const read of this.readers) read();
    if (this.remaining === 0) trySettle(this.task, Transition.Succeed, undefined);
  }
}

/** The order of completion, recorded from the call on and replayed to each reader. */
class Recording {
  readonly #awaited = new Map<TaskRecord, number[]>();
  readonly #arrived: Arrival[] = [];
  readonly #readers = new Set<() => void>();
  #watch: TaskRecord | undefined;

  constructor(
    private readonly createBlank: () => TaskRecord,
    inputs: readonly TaskRecord[],
    private readonly options: WaitOptions,
  ) {
    inputs.forEach((input, index) => {
      if (this.#awaited.get(input)?.push(index) === undefined) this.#awaited.set(input, [index]);
    });
    this.#watch = this.#startWatching();
  }

  play(subscriber: Subscriber<Arrival>): TeardownLogic {
    const watch = (this.#watch ??= this.#startWatching());
    let next = 0;
    const read = (): void => {
      while (next < this.#arrived.length) subscriber.next(this.#arrived[next++] as Arrival);
    };
    this.#readers.add(read);
    read();
    const ending = resultStream(watch).subscribe({
      error: (error: unknown) => subscriber.error(error),
      complete: () => subscriber.complete(),
    });
    return () => {
      ending.unsubscribe();
      this.#readers.delete(read);
      if (this.#readers.size > 0) return;
      // Otherwise an input that lives long would keep the settled ones alive.
      this.#watch = undefined;
      cancelWithReason(watch, undefined);
    };
  }

  #startWatching(): TaskRecord {
    return new Arrivals(
      createPassive(this.createBlank(), this.options),
      this.#awaited,
      this.#arrived,
      this.#readers,
    ).attach();
  }
}

async function* iterate(entries: Observable<Arrival>): AsyncGenerator<Arrival, void, undefined> {
  const queue: Arrival[] = [];
  let next = 0;
  let failure: { readonly error: unknown } | undefined;
  let wake: (() => void) | undefined;
  const subscription = entries.subscribe({
    next(entry) {
      // A slow loop has not ignored a fault that it has yet to reach.
      ifFaulted(entry, postponeReport);
      queue.push(entry);
      wake?.();
    },
    error: (error: unknown) => (failure = { error }),
  });
  subscription.add(() => wake?.());
  try {
    while (next < queue.length || !subscription.closed) {
      if (next === queue.length) await new Promise<void>((resolve) => (wake = resolve));
      else yield ifFaulted(queue[next++] as Arrival, resumeReport);
    }
    if (failure !== undefined) throw failure.error;
  } finally {
    subscription.unsubscribe();
    for (const entry of queue.slice(next)) ifFaulted(entry, resumeReport);
  }
}

function ifFaulted(entry: Arrival, act: (task: TaskRecord) => void): Arrival {
  if (entry.task.statusCode === Status.Faulted) act(entry.task);
  return entry;
}

export function whenEach(
  createBlank: () => TaskRecord,
  tasks: Iterable<unknown>,
  options: WaitOptions | undefined,
): Observable<Arrival> & AsyncIterable<Arrival> {
  const checked = checkOptions('Task.whenEach', options, waitOptionRules);
  const recording = new Recording(
    createBlank,
    readInputs(createBlank(), 'Task.whenEach', tasks),
    checked,
  );
  const entries = new Observable<Arrival>((subscriber) => recording.play(subscriber));
  return Object.assign(entries, { [Symbol.asyncIterator]: () => iterate(entries) });
}
