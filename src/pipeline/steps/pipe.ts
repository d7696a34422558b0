import { defer, finalize, Observable, Subject, type OperatorFunction } from 'rxjs';
import { postNextTurn } from '../../core/index.js';
import { Forwarder, type Sink } from '../engine/forwarder.js';
import { SLICE, type Consumer, type Outlet, type Plan } from '../engine/outlet.js';
import type { PipelineRun } from '../engine/run.js';
import { OverflowBuffer } from '../sources/overflow-buffer.js';

/**
 * Pushes items through RxJS operators, which cannot be slowed, into a buffer that can overflow.
 * A full buffer gets one turn of the event loop first, so a consumer that needs only the CPU keeps up.
 */
export class OperatorStep implements Outlet, Sink {
  private readonly input = new Subject<unknown>();
  private readonly output: OverflowBuffer;
  private readonly forwarder: Forwarder;
  private pulled = false;
  private turnRequested = false;
  /** How many items go in although the buffer is full. */
  private forced = 0;

  constructor(
    private readonly run: PipelineRun,
    consumer: Consumer,
    { open, settings }: Plan,
    operators: readonly OperatorFunction<unknown, unknown>[],
  ) {
    this.forwarder = new Forwarder(run, open, this);
    this.output = new OverflowBuffer(run, consumer.wake, settings);
    const items = new Observable((subscriber) => {
      this.forwarder.wake();
      return this.input.subscribe(subscriber);
    });
    // Each operator's input is tracked, as the one before it may emit from a timer.
    const { tasks } = this.output;
    const values = defer(() =>
      operators.reduce((input, operator) => operator(tasks.track(input)), items),
    );
    this.output.subscribeTo(values.pipe(finalize(() => this.forwarder.close(undefined))));
  }

  hasRoom(): boolean {
    if (!this.input.observed) return false;
    if (!this.output.isFull || this.forced-- > 0) return true;
    this.requestTurn();
    return false;
  }

  accept(item: unknown): void {
    this.input.next(item);
  }

  end(): void {
    // Completing would pass a part off as the whole, and some operators would never end.
    if (this.run.sourceFailed) this.output.cutOff();
    else this.input.complete();
  }

  pull(): unknown {
    this.pulled = true;
    this.forced = 0;
    if (this.output.isFull) this.forwarder.wake();
    return this.output.pull();
  }

  close(reason: unknown): void {
    this.forwarder.close(reason);
    this.output.close();
  }

  private requestTurn(): void {
    if (this.turnRequested) return;
    this.turnRequested = true;
    this.pulled = false;
    postNextTurn(() => {
      this.turnRequested = false;
      if (!this.pulled) this.forced = SLICE;
      this.forwarder.wake();
    }, undefined);
  }
}
