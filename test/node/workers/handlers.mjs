// Plain JavaScript, so that the built package runs it with no loader.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { parentPort, threadId } from 'node:worker_threads';

let calls = 0;
let lateReport;

export const echo = (input) => input;
export const where = () => `${process.pid}/${threadId}`;
export const nextNumber = () => ++calls;
export const repeat = (length) => 'x'.repeat(length);
export const touch = (file) => writeFileSync(file, '');
export const moveBytes = (length, { transfer }) => transfer(new Uint8Array(length));
export const exit = (code) => process.exit(code);
export const killSelf = () => process.kill(process.pid, 'SIGKILL');

/** Reports where it runs, and never returns. */
export function spin(_, { report }) {
  report(where());
  for (;;);
}

export function spinUntilAsked(way, { signal, report, throwIfCanceled }) {
  report(where());
  if (way === 'throwIfCanceled') for (;;) throwIfCanceled();
  if (way === 'throwIfAborted') for (;;) signal.throwIfAborted();
  while (!signal.aborted);
  return signal.reason;
}

/** Holds its worker until it is canceled, and then succeeds. */
export async function hold(_, { signal, report }) {
  report(where());
  if (!signal.aborted) await once(signal, 'abort');
}

/** Blocks inside a native call, for as long as a child that prints its id and sleeps. */
export function blockNatively(pidFile, { report }) {
  report(where());
  execFileSync('sh', ['-c', 'echo $$ > "$0.part"; mv "$0.part" "$0"; exec sleep 600', pidFile]);
}

export function startChild({ then }, { report }) {
  report([process.pid, spawn('sleep', ['600'], { stdio: 'ignore' }).pid]);
  if (then === 'exit') process.exit(1);
  if (then === 'spin') for (;;);
}

export function throwUncaught(way) {
  const error = Object.assign(new RangeError('stray'), { code: 'E_STRAY' });
  if (way === 'rejection') Promise.reject(error);
  else {
    setTimeout(() => {
      throw error;
    });
  }
  return new Promise(() => {});
}

export function throwWhenTold(port) {
  port.once('message', () => throwUncaught());
}

/** Counts the call in shared memory, and then waits until the last word is set. */
export function mark({ marks, index, wait }) {
  Atomics.add(marks, index, 1);
  Atomics.notify(marks, index);
  if (wait) Atomics.wait(marks, marks.length - 1, 0);
  return index;
}

export function flood(sent, { report }) {
  for (let i = 0; i < 5000; i++) {
    Atomics.store(sent, 0, i + 1);
    report(i);
  }
}

export function reportLoudly(times, { report }) {
  for (let i = 0; i < times; i++) report(String(i).padEnd(1000));
  for (;;);
}

let timerFired = false;
export const startTimer = () => void setTimeout(() => (timerFired = true), 15);

/** Blocks for a millisecond or more. */
export function hasTimerFired() {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
  return timerFired;
}

export const keepReport = (_, { report }) => void (lateReport = report);
export const reportLate = () => lateReport('late');
export const sumBytes = (bytes) => bytes.reduce((sum, byte) => sum + byte, 0);
export const greetThrough = (port) => port.postMessage('hello');
export const returnShared = () => new SharedArrayBuffer(4);
export const chatter = () => void (parentPort?.postMessage([1]), process.send?.([1]));

export const allocate = () =>
  Array.from({ length: 1000 }, (_, n) => new Array(100_000).fill(n + 0.5)).length;

export function throwRevokedUncaught() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  setTimeout(() => {
    throw proxy;
  });
  return new Promise(() => {});
}

export function printAndSpin(lines, context) {
  print(lines);
  process.stderr.write(Buffer.from('stuck\n'));
  spin(undefined, context);
}

export function print(lines) {
  for (let i = 0; i < lines; i++) console.log(`line ${i}`);
}
