// Fails any test that leaves an unobserved fault, a live timer or a process warning behind.
import { afterEach, beforeEach, expect } from 'vitest';
import { swapClock } from '../../src/core/index.js';
import { takeUnobserved, watchUnobserved } from './faults.js';

const timers = new Map<object, number>();
const warnings: string[] = [];

const real = swapClock({
  now: () => real.now(),
  elapsed: () => real.elapsed(),
  startBackgroundTimer: (ms, fire, argument) => real.startBackgroundTimer(ms, fire, argument),
  startTimer(ms, fire, argument) {
    const timer = real.startTimer(
      ms,
      () => {
        timers.delete(timer);
        fire(argument);
      },
      undefined,
    );
    timers.set(timer, ms);
    return {
      cancel() {
        timers.delete(timer);
        timer.cancel();
      },
    };
  },
});

process.on('warning', (warning) => {
  // Node 22 says this to whoever loads node:sqlite.
  if (!warning.message.startsWith('SQLite is an experimental')) warnings.push(String(warning));
});

beforeEach(() => watchUnobserved());

afterEach(async () => {
  const faults = await takeUnobserved();
  const leaked = [...timers.values()];
  for (const timer of timers.keys()) timer.cancel();
  timers.clear();
  expect(faults, 'unobserved faults').toEqual([]);
  expect(leaked, 'the lengths of timers left running').toEqual([]);
  expect(warnings.splice(0), 'process warnings').toEqual([]);
});
