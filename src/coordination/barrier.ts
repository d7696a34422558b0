import {
  check,
  checkOptions,
  GiveWayCounter,
  InvalidTaskStateError,
  rules,
  Task,
  WaitQueue,
  whenSettled,
  type QueuedWait,
  type WaitDescription,
  type WaitOptions,
} from '../core/index.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { startWait } from './start-wait.js';

/** Options for a `Barrier`. */
export interface BarrierOptions extends CoordinationOptions {
  /**
   * Runs, and is awaited, when all have arrived and before any goes on. If it throws, each of that
   * phase's waits ends with its error, and the barrier moves on to the next phase. Default: none.
   */
  postPhaseAction?: ((phase: number) => unknown) | undefined;
}

/**
 * Holds each participant until all have arrived, phase after phase. If one fails, remove it or
 * cancel the others, as they would wait for it for ever.
 *
 * @example
 * ```ts
 * import { Barrier } from 'taskloom';
 *
 * const barrier = new Barrier(2);
 * async function play(name: string) {
 *   for (let round = 0; round < 3; round++) {
 *     console.log(`${name} plays round ${round}`);
 *     await barrier.signalAndWait();
 *   }
 * }
 * await Promise.all([play('left'), play('right')]);
 * ```
 */
export class Barrier {
  readonly #noun: string;
  readonly #postPhaseAction: BarrierOptions['postPhaseAction'];
  readonly #arrived = new WaitQueue<number>({
    describe: () => this.#describe(),
    tryServe: () => this.#tryEndPhase(),
  });
  /** Those whose phase is complete, while its action runs. */
  readonly #leaving = new WaitQueue<number>({ describe: () => this.#describe() });
  readonly #calls = new GiveWayCounter();
  #action: Task<unknown> | undefined = undefined;
  #participantCount: number;
  #phase = 0;

  /** `participantCount` is how many must arrive to end a phase: 1 or more. */
  constructor(participantCount: number, options?: BarrierOptions) {
    check('new Barrier', 'participantCount', participantCount, rules.count);
    const { name, postPhaseAction } = checkOptions('new Barrier', options, {
      ...namingRules,
      postPhaseAction: rules.function,
    });
    this.#noun = nounFor('barrier', name);
    this.#postPhaseAction = postPhaseAction;
    this.#participantCount = participantCount;
  }

  /** How many must arrive to end a phase. */
  get participantCount(): number {
    return this.#participantCount;
  }

  /** How many have yet to arrive in this phase. */
  get participantsRemaining(): number {
    return this.#action === undefined ? this.#participantCount - this.#arrived.size : 0;
  }

  /** The number of this phase, from 0. */
  get currentPhase(): number {
    return this.#phase;
  }

  /**
   * Arrives, waits for the others, and gives the number of the phase that ended. A cancel or a
   * time-out takes the arrival back, unless all have arrived by then.
   */
  signalAndWait(options?: WaitOptions): Task<number> {
    this.#requireParticipant('Barrier.signalAndWait');
    const wait = startWait<number>('Barrier.signalAndWait', options);
    this.#arrived.add(wait);
    this.#arrived.serve();
    return this.#calls.countFor(wait.task);
  }

  /** Makes this phase and later ones wait for one more. */
  addParticipant(): void {
    this.#participantCount++;
  }

  /** Stops waiting for one that has not arrived, which ends the phase if it was the last. */
  removeParticipant(): void {
    this.#requireParticipant('Barrier.removeParticipant');
    this.#participantCount--;
    this.#arrived.serve();
  }

  #requireParticipant(call: string): void {
    if (this.#participantCount > 0) return;
    throw new InvalidTaskStateError(
      `${call}: ${this.#noun} has no participants. Call addParticipant first.`,
    );
  }

  #tryEndPhase(): boolean {
    if (this.#action !== undefined) return false;
    const group = this.#arrived.takeGroup(Math.max(this.#participantCount, 1));
    if (group === undefined) return false;
    if (this.#postPhaseAction !== undefined) this.#startAction(this.#postPhaseAction, group);
    else {
      const phase = this.#phase++;
      for (const { driver } of group) driver.trySucceed(phase);
    }
    return true;
  }

  #startAction(action: (phase: number) => unknown, group: QueuedWait<number>[]): void {
    for (const { driver } of group) this.#leaving.add(driver);
    const phase = this.#phase;
    const task = (this.#action = Task.run(() => action(phase), { name: 'post-phase action' }));
    whenSettled(task, {
      settled: () => {
        this.#action = undefined;
        this.#phase++;
        // The error is read only for a waiter, so that with none left it goes to the report.
        this.#leaving.drain(({ driver }) =>
          task.isCompletedSuccessfully ? driver.trySucceed(phase) : driver.tryFail(task.error),
        );
        this.#arrived.serve();
      },
    });
  }

  #describe(): WaitDescription {
    if (this.#action !== undefined) {
      return { text: `the post-phase action of ${this.#noun}`, tasks: [this.#action] };
    }
    const missing = `${this.participantsRemaining} more of ${this.#participantCount} participants`;
    return { text: `${missing} to reach ${this.#noun} in phase ${this.#phase}` };
  }
}
