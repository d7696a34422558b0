import { Observable, type Subscriber, type TeardownLogic } from 'rxjs';
import { checkOptions } from '../arguments/options.js';
import { waitOptionRules } from '../arguments/task-options.js';
import { cancelWithReason } from '../cancellation/cancel.js';
import { postponeReport, resumeReport } from '../faults/observation.js';
import { resultStream } from '../interop/streams.js';
import type { Cell } from '../lifecycle/cell.js';
import { createPassive } from '../lifecycle/create.js';
import { requireCell, taskOf } from '../lifecycle/face.js';
import { trySettle } from '../lifecycle/settle.js';
import { Move } from '../lifecycle/table.js';
import type { SettledInput, WaitOptions } from '../types.js';
import { readInputs } from './inputs.js';
import { Join } from './join.js';

/** Adds inputs to `arrived` as they settle. Its own task ends when they all have. */
class Arrivals extends Join {
  protected readonly waitingFor = 'each of its inputs';

  constructor(
    cell: Cell,
    /** Where each input that has yet to arrive is listed. */
    private readonly awaited: Map<Cell, number[]>,
    private readonly arrived: SettledInput[],
    private readonly readers: ReadonlySet<() => void>,
  ) {
    super(cell, [...awaited.keys()]);
  }

  protected override receive(input: Cell): void {
    const task = taskOf(input);
    for (const index of this.awaited.get(input) ?? []) this.arrived.push({ task, index });
    this.awaited.delete(input);
  }

  protected review(): void {
    for (const read of this.readers) read();
    if (this.remaining === 0) trySettle(this.cell, Move.Succeed, undefined);
  }
}

/** The order of completion, recorded from the call on and replayed to each reader. */
class Recording {
  private readonly awaited = new Map<Cell, number[]>();
  private readonly arrived: SettledInput[] = [];
  private readonly readers = new Set<() => void>();
  private watch: Cell | undefined;

  constructor(
    inputs: readonly Cell[],
    private readonly options: WaitOptions,
  ) {
    inputs.forEach((input, index) => {
      if (this.awaited.get(input)?.push(index) === undefined) this.awaited.set(input, [index]);
    });
    this.watch = this.startWatching();
  }

  play(subscriber: Subscriber<SettledInput>): TeardownLogic {
    const watch = (this.watch ??= this.startWatching());
    let next = 0;
    const read = (): void => {
      while (next < this.arrived.length) subscriber.next(this.arrived[next++] as SettledInput);
    };
    this.readers.add(read);
    read();
    const ending = resultStream(watch).subscribe({
      error: (error: unknown) => subscriber.error(error),
      complete: () => subscriber.complete(),
    });
    return () => {
      ending.unsubscribe();
      this.readers.delete(read);
      if (this.readers.size > 0) return;
      // Otherwise an input that lives long would keep the settled ones alive.
      this.watch = undefined;
      cancelWithReason(watch, undefined);
    };
  }

  private startWatching(): Cell {
    return new Arrivals(
      createPassive(this.options),
      this.awaited,
      this.arrived,
      this.readers,
    ).attach();
  }
}

async function* iterate(
  entries: Observable<SettledInput>,
): AsyncGenerator<SettledInput, void, undefined> {
  const queue: SettledInput[] = [];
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
      else yield ifFaulted(queue[next++] as SettledInput, resumeReport);
    }
    if (failure !== undefined) throw failure.error;
  } finally {
    subscription.unsubscribe();
    for (const entry of queue.slice(next)) ifFaulted(entry, resumeReport);
  }
}

function ifFaulted(entry: SettledInput, act: (cell: Cell) => void): SettledInput {
  if (entry.task.isFaulted) act(requireCell('Task.whenEach', entry.task));
  return entry;
}

export function whenEach(
  tasks: Iterable<unknown>,
  options: WaitOptions | undefined,
): Observable<SettledInput> & AsyncIterable<SettledInput> {
  const checked = checkOptions('Task.whenEach', options, waitOptionRules);
  const recording = new Recording(readInputs('Task.whenEach', tasks), checked);
  const entries = new Observable<SettledInput>((subscriber) => recording.play(subscriber));
  return Object.assign(entries, { [Symbol.asyncIterator]: () => iterate(entries) });
}
