import { postNextTurn, propagate, type Task, type WaitOptions } from '../core/index.js';
import type { Dispatcher } from './dispatcher.js';
import { describeIdleWait, describeRoomWait } from './inspection.js';
import { WaitList } from './wait-list.js';

/** Serves `whenIdle` and `whenReady`. A scheduler makes it on first use. */
export class Watchers {
  private readonly forIdle: WaitList;
  private readonly forRoom: WaitList;
  // A caller who is told of room needs a few microtasks to use it. Until a task arrives or the event
  // loop turns, that place is not offered again, or several producers would all go for it.
  private placesOffered = 0;
  private placesClosed = 0;

  constructor(private readonly dispatcher: Dispatcher) {
    this.forIdle = new WaitList(() => describeIdleWait(dispatcher));
    this.forRoom = new WaitList(
      () => describeRoomWait(dispatcher),
      () => this.reviewTimer(),
    );
  }

  get awaitsStart(): boolean {
    return this.dispatcher.maxQueued === 0 && !this.forRoom.isEmpty;
  }

  whenIdle(options: WaitOptions): Task<void> {
    const task = this.forIdle.add(options);
    this.changed();
    return task;
  }

  whenReady(options: WaitOptions): Task<void> {
    const task = this.forRoom.add(options);
    this.changed();
    this.reviewTimer();
    return task;
  }

  taskArrived(): void {
    this.closePlaces(Math.min(this.placesClosed + 1, this.placesOffered));
  }

  cancelRoomWaits(reason: unknown): void {
    while (!this.forRoom.isEmpty) this.forRoom.take()?.tryCancel(reason);
  }

  // Propagating puts this behind a settled task's continuations, which may be about to queue.
  changed(): void {
    if (!this.forIdle.isEmpty || !this.forRoom.isEmpty) propagate(Watchers.serveRoom, this);
  }

  private static serveRoom(self: Watchers): void {
    while (!self.forRoom.isEmpty && self.hasRoom()) {
      if (self.forRoom.take()?.trySucceed()) self.offerPlace();
    }
    if (!self.forIdle.isEmpty) propagate(Watchers.serveIdle, self);
  }

  private static serveIdle({ dispatcher, forIdle }: Watchers): void {
    if (!dispatcher.isIdle) return;
    while (!forIdle.isEmpty) forIdle.take()?.trySucceed();
  }

  private hasRoom(): boolean {
    const { dispatcher } = this;
    const taken = dispatcher.queue.size + this.placesOffered - this.placesClosed;
    return taken < dispatcher.maxQueued || (taken === 0 && dispatcher.canStart(1));
  }

  private offerPlace(): void {
    if (this.dispatcher.maxQueued !== Infinity)
      postNextTurn(this.closePlaces, ++this.placesOffered);
  }

  private readonly closePlaces = (upTo: number): void => {
    if (upTo <= this.placesClosed) return;
    this.placesClosed = upTo;
    this.changed();
  };

  private reviewTimer(): void {
    if (this.dispatcher.maxQueued === 0) this.dispatcher.wake();
  }
}
