import {
  describeError,
  describeTask,
  inMacrotask,
  installHooks,
  isRunLoopIdle,
  swapJobRunner,
  unobservedFaults$,
  type Timer,
} from '../../core/index.js';
import { TimeMachine } from '../time-machine.js';
import { clockOf, type VirtualClock } from '../virtual-clock.js';
import { LiveTasks } from './live-tasks.js';
import { Shuffle } from './shuffle.js';
import { ShuffledRunner } from './shuffled-runner.js';

// A stalled run gets some real time, for what the library cannot see, such as a first import or a file read.
const LOOK_MS = 100;
const QUIET_LOOKS = 4;
const TURNS_TO_WIND_DOWN = 100;

/** What went wrong in a run. */
export interface Finding {
  readonly kind: 'failure' | 'hang';
  readonly text: string;
  readonly cause?: unknown;
}

/** One run of a test, under the order that a seed gives. */
export class Trial {
  private readonly live = new LiveTasks();
  private steps = 0;
  private finding: Finding | undefined = undefined;
  private watchdog: Timer | undefined = undefined;
  private end: (() => void) | undefined = undefined;

  constructor(
    private readonly seed: number,
    private readonly maxSteps: number,
  ) {}

  async run(test: (clock: VirtualClock) => unknown): Promise<Finding | undefined> {
    // Work left by whatever came before would use up choices, and the seed would not replay.
    await becomesIdle();
    const shuffle = new Shuffle(this.seed);
    const machine = new TimeMachine('explore', {
      nextRank: () => this.step(shuffle.nextRank()),
      overtakes: () => shuffle.overtakes(),
    });
    const removeHooks = installHooks(this.live);
    const faults = unobservedFaults$.subscribe(({ task, error }) => {
      this.fail(error, `${describeTask(task)} had a fault that nothing observed: `);
    });
    const runner = new ShuffledRunner((count) => this.step(shuffle.pick(count)));
    const outerRunner = swapJobRunner(runner);

    await new Promise<void>((resolve) => {
      this.end = resolve;
      this.watchForStall(machine);
      const attempt = async (): Promise<unknown> => test(clockOf(machine.timeline));
      attempt().then(
        () => resolve(),
        (error: unknown) => this.fail(error),
      );
    });

    this.watchdog?.cancel();
    machine.stop();
    swapJobRunner(outerRunner);
    runner.handOver(outerRunner);
    // What is left winds down on the stopped clock, so that it starts no real timer.
    if (!(await becomesIdle())) {
      this.live.cancelAll();
      await becomesIdle();
    }
    faults.unsubscribe();
    removeHooks();
    machine.restore();
    return this.finding;
  }

  private step<Choice>(choice: Choice): Choice {
    if (++this.steps === this.maxSteps + 1) {
      this.hang(`The test had not ended after ${this.maxSteps} steps (maxSteps).`);
    }
    return choice;
  }

  private watchForStall(machine: TimeMachine, quietLooks = 0): void {
    const look = (stepsBefore: number): void => {
      const quiet = this.steps === stepsBefore && isRunLoopIdle() && machine.timeline.isEmpty;
      if (quiet && quietLooks + 1 === QUIET_LOOKS) {
        this.hang('The test has not ended, and no task is ready and no timer is set.');
      } else this.watchForStall(machine, quiet ? quietLooks + 1 : 0);
    };
    this.watchdog = machine.outerClock.startTimer(LOOK_MS, look, this.steps);
  }

  private fail(cause: unknown, prefix = ''): void {
    this.conclude({ kind: 'failure', text: prefix + describeError(cause), cause });
  }

  private hang(why: string): void {
    this.conclude({ kind: 'hang', text: [why, ...this.live.describe()].join('\n  ') });
  }

  private conclude(finding: Finding): void {
    this.finding ??= finding;
    this.end?.();
  }
}

/** Waits until the run loop has been idle for a whole turn. False if it is still busy after many. */
async function becomesIdle(): Promise<boolean> {
  let wasIdle = false;
  for (let turn = 0; turn < TURNS_TO_WIND_DOWN; turn++) {
    await new Promise<void>((resolve) => inMacrotask(resolve));
    if (wasIdle && isRunLoopIdle()) return true;
    wasIdle = isRunLoopIdle();
  }
  return false;
}
