import { inMacrotask, inMicrotask, realElapsed } from './host.js';
import { JobQueue } from './job-queue.js';

const SLICE_MS = 10;
const MAX_BATCH = 64;
const QUICK_BATCH_MS = 0.25;
const JOBS_PER_ORDERED_SLICE = 1000;

/** Picks which of `count` ready jobs goes next, or none, to end the slice as if its time were up. */
export type ReadyOrder = (count: number) => number | undefined;

const ready = new JobQueue();
const nextTurn = new JobQueue();
/** Used only while an order is set. */
const last = new JobQueue();
/** Likewise. Each has a stand-in among the ready jobs, which runs whichever is oldest. */
const inOrder = new JobQueue();
let order: ReadyOrder | undefined;
let draining = false;
let paused = false;
let turnRequested = false;
let sliceStart: number | undefined;
let batchStart = 0;
let batchSize = 1;
let jobsInBatch = 0;

/**
 * Runs `job` in a microtask, first in, first out. After 10 ms of jobs the rest wait for the next
 * turn of the event loop, so that timers and I/O get in. A job must not throw.
 */
export function post<A>(job: (argument: A) => void, argument: A): void {
  ready.push(job, argument);
  if (draining) return;
  draining = true;
  inMicrotask(drain);
}

/** As `post`, but behind the jobs that are ready now, whatever the order. */
export function postLast<A>(job: (argument: A) => void, argument: A): void {
  if (order === undefined || !draining) post(job, argument);
  else last.push(job, argument);
}

/** As `post`, but such jobs never pass each other, whatever the order. */
export function postInOrder<A>(job: (argument: A) => void, argument: A): void {
  if (order === undefined) return post(job, argument);
  inOrder.push(job, argument);
  post((queue) => queue.runNext(), inOrder);
}

/** As `post`, but behind pending I/O. */
export function postNextTurn<A>(job: (argument: A) => void, argument: A): void {
  nextTurn.push(job, argument);
  requestTurn();
}

/** The arguments that `job` is still to be run with. */
export function postedArguments<A>(job: (argument: A) => void): A[] {
  return [ready, inOrder, nextTurn].flatMap((queue) => queue.argumentsOf(job));
}

/** True when no job is waiting to run. Virtual time moves only then. */
export function isRunLoopIdle(): boolean {
  return ready.size === 0 && nextTurn.size === 0;
}

/** Replaces first in, first out, for tests that hunt races. Returns the previous order. */
export function setReadyOrder(next: ReadyOrder | undefined): ReadyOrder | undefined {
  const previous = order;
  order = next;
  while (last.size > 0) last.takeNext(post);
  jobsInBatch = 0;
  return previous;
}

function drain(): void {
  const picked = order === undefined || orderedSliceIsOver() ? undefined : order(ready.size);
  if (order === undefined ? sliceIsOver() : picked === undefined) {
    paused = true;
    requestTurn();
    return;
  }
  try {
    if (picked === undefined) runBatch();
    else runPicked(picked);
  } finally {
    // A fresh microtask lets the batch's promise reactions run, so their time is counted too.
    draining = ready.size > 0;
    if (draining) inMicrotask(drain);
  }
}

function runBatch(): void {
  while (ready.size > 0 && jobsInBatch < batchSize) {
    jobsInBatch++;
    ready.runNext();
  }
}

function runPicked(index: number): void {
  jobsInBatch++;
  ready.promote(index);
  ready.runNext();
  if (ready.size === 0) while (last.size > 0) last.takeNext(post);
}

// Reading the clock costs as much as a small task, so it is read once a batch. Batches grow while
// jobs are quick, and fall back to one job when they are not.
function sliceIsOver(): boolean {
  if (sliceStart === undefined) {
    sliceStart = batchStart = realElapsed();
    batchSize = 1;
    jobsInBatch = 0;
    requestTurn();
  }
  if (jobsInBatch < batchSize) return false;
  const now = realElapsed();
  batchSize = now - batchStart < QUICK_BATCH_MS ? Math.min(batchSize * 2, MAX_BATCH) : 1;
  batchStart = now;
  jobsInBatch = 0;
  return now - sliceStart >= SLICE_MS;
}

// Counts jobs instead of time, so that the same order always gives the same run.
function orderedSliceIsOver(): boolean {
  if (jobsInBatch < JOBS_PER_ORDERED_SLICE) return false;
  jobsInBatch = 0;
  return true;
}

function requestTurn(): void {
  if (turnRequested) return;
  turnRequested = true;
  inMacrotask(startTurn);
}

function startTurn(): void {
  turnRequested = false;
  sliceStart = undefined;
  while (nextTurn.size > 0) nextTurn.takeNext(post);
  if (paused) {
    paused = false;
    inMicrotask(drain);
  }
}
