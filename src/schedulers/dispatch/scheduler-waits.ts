import {
  clock,
  GiveWayCounter,
  postNextTurn,
  propagate,
  requests,
  TaskDriver,
  WaitQueue,
  type Task,
  type WaitOptions,
} from '../../core/index.js';
import { describeIdleWait, describeRoomWait } from './descriptions.js';
import type { Dispatcher } from './dispatcher.js';

const HOLD_FOR_REQUEST_MS = 25;

/** The callers of `whenIdle` and `whenReady`. A scheduler makes this on first use. */
export class SchedulerWaits {
  private readonly forIdle: WaitQueue<void>;
  private readonly forRoom: WaitQueue<void>;
  private readonly giveWay = new GiveWayCounter();
  // A caller who is told of room needs a few microtasks to use it. Until a task arrives or the event
  // loop turns, that place is not offered again, or several producers would all go for it.
  private placesOffered = 0;
  private placesClosed = 0;

  constructor(private readonly dispatcher: Dispatcher) {
    this.forIdle = new WaitQueue<void>({ describe: () => describeIdleWait(dispatcher) });
    this.forRoom = new WaitQueue<void>({
      describe: () => describeRoomWait(dispatcher),
      tryServe: ({ driver }) => this.tryOfferPlace(driver),
      gaveUp: () => this.reviewTimer(),
    });
  }

  /** Whether a caller waits for a task to be able to start, as there is no queue to have room in. */
  get awaitsStart(): boolean {
    return this.dispatcher.maxQueued === 0 && this.forRoom.size > 0;
  }

  /** Whether any caller has been told of room in a bounded queue. */
  get hasOfferedRoom(): boolean {
    return this.placesOffered > 0;
  }

  whenIdle(options: WaitOptions): Task<void> {
    return this.join(this.forIdle, options);
  }

  whenReady(options: WaitOptions): Task<void> {
    const task = this.join(this.forRoom, options);
    this.reviewTimer();
    return task;
  }

  taskArrived(): void {
    this.closePlaces(Math.min(this.placesClosed + 1, this.placesOffered));
  }

  cancelRoomWaits(reason: unknown): void {
    this.forRoom.drain(({ driver }) => driver.tryCancel(reason));
    this.reviewTimer();
  }

  // Propagating puts this behind a settled task's continuations, which may be about to queue.
  changed(): void {
    if (this.forIdle.size + this.forRoom.size > 0) propagate(SchedulerWaits.serveRoom, this);
  }

  private join(queue: WaitQueue<void>, options: WaitOptions): Task<void> {
    const driver = TaskDriver.forWait<void>(options);
    queue.add(driver, undefined);
    this.changed();
    return this.giveWay.countFor(driver.task);
  }

  private static serveRoom(self: SchedulerWaits): void {
    self.forRoom.serve();
    if (self.forIdle.size > 0) propagate(SchedulerWaits.serveIdle, self);
  }

  private static serveIdle({ dispatcher, forIdle }: SchedulerWaits): void {
    if (dispatcher.isIdle) forIdle.drain(({ driver }) => driver.trySucceed());
  }

  private tryOfferPlace(driver: TaskDriver<void>): boolean {
    const { dispatcher } = this;
    const taken = dispatcher.queue.size + this.placesOffered - this.placesClosed;
    if (taken >= dispatcher.maxQueued && !(taken === 0 && dispatcher.canStart(1))) return false;
    driver.trySucceed();
    if (dispatcher.maxQueued < Infinity) this.holdPlace(++this.placesOffered);
    this.reviewTimer();
    return true;
  }

  private holdPlace(place: number): void {
    // Another request of a Cloudflare worker hears of its place more than a turn later.
    if (requests.sharing === undefined) postNextTurn(this.closePlaces, place);
    else clock.startBackgroundTimer(HOLD_FOR_REQUEST_MS, this.closePlaces, place);
  }

  private readonly closePlaces = (upTo: number): void => {
    if (upTo <= this.placesClosed) return;
    this.placesClosed = upTo;
    this.changed();
  };

  /** With no queue, the dispatcher keeps a timer for as long as a caller waits for the rate. */
  private reviewTimer(): void {
    if (this.dispatcher.maxQueued === 0) this.dispatcher.wake();
  }
}
