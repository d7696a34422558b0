// Spans are measured on the clock that the timers follow. Otherwise, under a test's fake timers, a
// timer would fire while its span seemed not to have passed.
import { isFake } from './fakes.js';
import { mayDropCallbacks, realElapsed, realSetTimeout } from './host.js';

/** A real timer that only looks fake can be this early. One that is earlier has proved fake. */
const EARLIEST_REAL_MS = 2;

let seenSetTimeout: unknown;
let seenDateNow: unknown;
let timersAreFake = false;
let source: () => number = realElapsed;
/** Keeps the time from jumping when the source changes. */
let offset = 0;
let latest = 0;
let toleratedMs = 0;

function chooseSource(): void {
  seenSetTimeout = setTimeout;
  seenDateNow = Date.now;
  // Any replacement may be a fake, as Jasmine's bears no mark. The `fakeAsync` of zone.js leaves
  // `setTimeout` as it was, and shows only in `Date`.
  timersAreFake = setTimeout !== realSetTimeout() || Date.name === 'FakeDate';
  toleratedMs = EARLIEST_REAL_MS;
  const next = timersAreFake ? fakedSource() : realElapsed;
  if (next === source) return;
  source = next;
  // Whole milliseconds keep the sums of fake times exact.
  latest = Math.ceil(latest);
  offset = latest - next();
}

function fakedSource(): () => number {
  const { performance } = globalThis as Partial<typeof globalThis>;
  if (performance !== undefined && isFake(performance)) return () => performance.now();
  const { now } = Date;
  const isNative = now.name === 'now' && String(now).includes('[native code]');
  return isNative ? realElapsed : now;
}

function followFakes(): void {
  if (setTimeout !== seenSetTimeout || Date.now !== seenDateNow) chooseSource();
}

export function areTimersFake(): boolean {
  followFakes();
  return timersAreFake;
}

/** Milliseconds that never go back. */
export function elapsed(): number {
  followFakes();
  const now = source() + offset;
  if (now >= latest) latest = now;
  // On Cloudflare each request's clock lags by its own amount, and those steps back must not add up.
  else if (source !== realElapsed || !mayDropCallbacks()) offset += latest - now;
  return latest;
}

/** A fake timer has fired, so its time has come, even if the test fakes no clock. */
export function catchUpTo(dueAt: number): void {
  const behindMs = dueAt - elapsed();
  if (behindMs <= toleratedMs) return;
  offset += behindMs;
  toleratedMs = 0;
}
