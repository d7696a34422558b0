import {
  atomically,
  check,
  checkOptions,
  InvalidTaskStateError,
  requireCell,
  rules,
  Task,
  whenSettled,
  type WaitOptions,
} from '../core/index.js';
import { namingRules, nounFor, type CoordinationOptions } from './naming.js';
import { startWait, WaitQueue } from './wait-queue.js';

/** Options for a `Barrier`. */
export interface BarrierOptions extends CoordinationOptions {
  /**
   * Runs, and is awaited, when all have arrived and before any goes on. If it throws, each of that
   * phase's waits ends with its error, and the barrier moves on to the next phase. Default: none.
   */
  postPhaseAction?: ((phase: number) => unknown) | undefined;
}

/** Holds each participant until all have arrived, phase after phase. */
export class Barrier {
  readonly #noun: string;
  readonly #postPhaseAction: BarrierOptions['postPhaseAction'];
  readonly #arrived = new WaitQueue<number>(() =>
    this.#action === undefined
      ? {
          text: `${this.participantsRemaining} more of ${this.#participantCount} participants to reach ${this.#noun} in phase ${this.#phase}`,
        }
      : { text: `the post-phase action of ${this.#noun}`, tasks: [this.#action] },
  );
  /** Those whose phase is complete, while its action runs. */
  readonly #leaving = new WaitQueue<number>(this.#arrived.describe);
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
    atomically(this.#endPhases, undefined);
    return wait.task;
  }

  /** Makes this phase and later ones wait for one more. */
  addParticipant(): void {
    this.#participantCount++;
  }

  /** Stops waiting for one that has not arrived, which ends the phase if it was the last. */
  removeParticipant(): void {
    this.#requireParticipant('Barrier.removeParticipant');
    this.#participantCount--;
    atomically(this.#endPhases, undefined);
  }

  #requireParticipant(call: string): void {
    if (this.#participantCount > 0) return;
    throw new InvalidTaskStateError(
      `${call}: ${this.#noun} has no participants. Call addParticipant first.`,
    );
  }

  readonly #endPhases = (): void => {
    const action = this.#postPhaseAction;
    while (this.#action === undefined && this.#haveAllArrived()) {
      for (let moved = 0; moved < Math.max(this.#participantCount, 1); moved++) {
        const place = this.#arrived.take();
        if (place !== undefined) this.#leaving.add(place.driver);
      }
      if (action === undefined) this.#leaving.succeedAll(this.#phase++);
      else this.#startAction(action);
    }
  };

  #haveAllArrived(): boolean {
    const needed = Math.max(this.#participantCount, 1);
    if (this.#arrived.size >= needed) this.#arrived.prune();
    return this.#arrived.size >= needed;
  }

  #startAction(action: (phase: number) => unknown): void {
    const phase = this.#phase;
    const task = (this.#action = Task.run(() => action(phase), { name: 'post-phase action' }));
    whenSettled(requireCell('Barrier', task), {
      settled: () => {
        this.#action = undefined;
        this.#phase++;
        // The error is read only for a waiter, so that with none left it goes to the report.
        if (task.isCompletedSuccessfully) this.#leaving.succeedAll(phase);
        else this.#leaving.failAll(() => task.error);
        this.#endPhases();
      },
    });
  }
}
