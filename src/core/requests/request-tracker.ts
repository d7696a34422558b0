import { afterRealMs, realElapsed } from '../runtime/host.js';
import { WorkerRequest } from './worker-request.js';

const BEAT_MS = 25;
/** After a request's last task has ended, word of that may still be on its way from another. */
const SPARE_BEATS = 2;
/** Silence is counted in the beats of other requests, so a blocked thread makes nobody look dead. */
const ROUNDS_OF_SILENCE = 80;
/** Each wrong guess costs an exception. A request that is not found is only tracked twice. */
const MOST_GUESSES = 16;

export class TrackedRequest extends WorkerRequest {
  /** What it has not finished with, and how to give each up should the request end first. */
  readonly held = new Map<object, () => void>();
  /** Below 0 once its heartbeat has stopped. */
  beatsLeft = -1;
  lastRound = 0;

  get isBusy(): boolean {
    return this.held.size > 0;
  }
}

/** A timer that outlives the request that started it, as long as any other is busy. */
export interface MovableTimer {
  host: TrackedRequest | undefined;
  restart(): void;
}

/**
 * Gives each busy request a heartbeat. It keeps Cloudflare from ending, as if it had hung, a request
 * that only waits for another. And a request ends without a word, so only its silence can tell.
 */
export class RequestTracker {
  readonly timers = new Set<MovableTimer>();
  readonly #busy = new Set<TrackedRequest>();
  #latest: TrackedRequest | undefined = undefined;
  #round = 0;
  #roundStart = 0;

  /** The request whose code is running, or `undefined` at the top of a module. */
  current(): TrackedRequest | undefined {
    if (this.#latest?.isCurrent === true) return this.#latest;
    const known = [...this.#busy].slice(-MOST_GUESSES).find(({ isCurrent }) => isCurrent);
    try {
      return (this.#latest = known ?? new TrackedRequest());
    } catch {
      return undefined;
    }
  }

  hold(request: TrackedRequest, thing: object, giveUp: () => void): void {
    if (!request.isBusy) request.lastRound = this.#round;
    request.held.set(thing, giveUp);
    this.#busy.add(request);
    const isBeating = request.beatsLeft >= 0;
    request.beatsLeft = SPARE_BEATS;
    if (!isBeating) request.run(() => afterRealMs(BEAT_MS, () => this.#beat(request)));
  }

  letGo(request: TrackedRequest, thing: object): void {
    request.held.delete(thing);
    if (!request.isBusy) this.#busy.delete(request);
  }

  #beat(request: TrackedRequest): void {
    if (request.beatsLeft-- === 0) return;
    afterRealMs(BEAT_MS, () => this.#beat(request));
    if (!request.isBusy) return;
    request.beatsLeft = SPARE_BEATS;
    request.lastRound = this.#round;
    const now = realElapsed();
    if (now - this.#roundStart < BEAT_MS) return;
    this.#roundStart = now;
    this.#round++;
    this.#giveUpOnSilent();
    this.#takeOverTimers(request);
  }

  #giveUpOnSilent(): void {
    for (const request of this.#busy) {
      if (this.#round - request.lastRound < ROUNDS_OF_SILENCE) continue;
      // Newest first, so that children end before their parents.
      for (const [thing, giveUp] of [...request.held].reverse()) {
        this.letGo(request, thing);
        giveUp();
      }
    }
  }

  #takeOverTimers(request: TrackedRequest): void {
    for (const timer of this.timers) {
      if (timer.host?.isBusy === true) continue;
      timer.host = request;
      timer.restart();
    }
  }
}
