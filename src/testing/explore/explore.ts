import { checkBody, checkOptions, numberRule, rules } from '../../core/index.js';
import { refuseIfVirtual } from '../time-machine.js';
import type { VirtualClock } from '../virtual-clock.js';
import { Trial } from './trial.js';

/** Options for `explore`. */
export interface ExploreOptions {
  /** How many orders to try. Default: 100. */
  runs?: number | undefined;
  /** The first run's seed, a whole number. Each further run takes the next. Default: 1. */
  seed?: number | undefined;
  /** A run counts as hung after this many scheduling choices and timers. Default: 100,000. */
  maxSteps?: number | undefined;
}

/** What `explore` found. For a failure, `cause` is the original error. */
export class ExplorationError extends Error {
  override readonly name = 'ExplorationError';
  /** A failure is a throw or an unobserved fault. A hang is a run that did not end. */
  readonly kind: 'failure' | 'hang';
  /** Pass it as `seed`, and the first run takes the same order. */
  readonly seed: number;

  constructor(
    message: string,
    details: { kind: 'failure' | 'hang'; seed: number; cause?: unknown },
  ) {
    super(message, details);
    this.kind = details.kind;
    this.seed = details.seed;
  }
}

/**
 * Runs `test` again and again in virtual time, each time under another seeded order of ready tasks
 * and tied timers. It rejects with an `ExplorationError` at the first run that throws, leaves a
 * fault unobserved or hangs. The test must make its state afresh, and use no real I/O or randomness.
 *
 * @example
 * ```ts
 * import { Mutex, Task } from 'taskloom';
 * import { explore } from 'taskloom/testing';
 *
 * await explore(async () => {
 *   const mutex = new Mutex();
 *   await Task.whenAll([mutex.run(() => Task.yield()), mutex.run(() => Task.yield())]);
 * });
 * ```
 */
export function explore(
  test: (clock: VirtualClock) => unknown,
  options?: ExploreOptions,
): Promise<void> {
  checkBody('explore', test, 'test');
  const checked = checkOptions('explore', options, {
    runs: rules.count,
    seed: numberRule('a whole number', Number.isSafeInteger),
    maxSteps: rules.count,
  });
  refuseIfVirtual('explore');
  return tryOrders(test, checked);
}

async function tryOrders(
  test: (clock: VirtualClock) => unknown,
  { runs = 100, seed: firstSeed = 1, maxSteps = 100_000 }: ExploreOptions,
): Promise<void> {
  for (let run = 0; run < runs; run++) {
    const seed = firstSeed + run;
    const finding = await new Trial(seed, maxSteps).run(test);
    if (finding === undefined) continue;
    throw new ExplorationError(
      `explore found a ${finding.kind} in run ${run + 1} of ${runs}. To replay it, pass { seed: ${seed}, runs: 1 }.\n${finding.text}`,
      { ...finding, seed },
    );
  }
}
