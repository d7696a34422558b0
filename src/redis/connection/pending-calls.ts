import { clock, type Timer } from '../../core/index.js';
import { RedisUnreachableError } from '../errors.js';
import type { Endpoint } from './endpoint.js';
import { isTransient } from './replies.js';

const STEP_MS = 250;

interface Call {
  send(): void;
  reject(error: Error): void;
  isNeeded(): boolean;
}

interface CallOwner {
  /** How long Redis may leave every call unanswered. */
  limitMs(): number;
  isReady(): boolean;
  gaveUp(): void;
}

/** The unanswered calls of a connection. It repeats those that Redis puts off, and bounds the wait. */
export class PendingCalls {
  private readonly calls = new Set<Call>();
  private readonly toRepeat: Call[] = [];
  private timer: Timer | undefined;
  private waitedMs = 0;
  private problem: Error | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly owner: CallOwner,
  ) {}

  get size(): number {
    return this.calls.size;
  }

  add<T>(send: () => Promise<T>, isNeeded = (): boolean => true): Promise<T> {
    return new Promise((resolve, reject) => {
      const succeeded = (answer: T): void => {
        this.answered(call);
        resolve(answer);
      };
      const failed = (error: Error): void => {
        if (!this.calls.has(call)) return;
        if (isTransient(error)) {
          this.noteProblem(error);
          this.toRepeat.push(call);
          return;
        }
        this.answered(call);
        reject(this.endpoint.refusal(error));
      };
      const call: Call = {
        send: () => {
          try {
            send().then(succeeded, failed);
          } catch (error) {
            failed(error as Error);
          }
        },
        reject,
        isNeeded,
      };
      this.calls.add(call);
      this.timer ??= this.nextStep();
      call.send();
    });
  }

  /** Keeps the latest cause, for the message if the calls have to be given up. */
  noteProblem(error: Error): void {
    this.problem = error;
  }

  giveUp(what: string): void {
    const { endpoint, problem } = this;
    const detail = problem === undefined ? '' : ` (${endpoint.describe(problem)})`;
    this.rejectAll(
      new RedisUnreachableError(
        `Redis at ${endpoint.address} ${what}${detail}. Check that it is running, and that connection is right.`,
      ),
    );
    this.owner.gaveUp();
  }

  rejectAll(error: Error): void {
    for (const call of this.calls) call.reject(error);
    this.calls.clear();
    this.reset();
  }

  private answered(call: Call): void {
    if (!this.calls.delete(call)) return;
    this.waitedMs = 0;
    if (this.calls.size === 0) this.reset();
  }

  private reset(): void {
    this.timer?.cancel();
    this.timer = this.problem = undefined;
    this.waitedMs = this.toRepeat.length = 0;
  }

  // The wait is counted in steps, so that a blocked event loop is not taken for a silent Redis.
  private nextStep(): Timer {
    const stepMs = Math.max(0, Math.min(STEP_MS, this.owner.limitMs() - this.waitedMs));
    return clock.startTimer(stepMs, (ms) => this.step(ms), stepMs);
  }

  private step(ms: number): void {
    this.waitedMs += ms;
    const limitMs = this.owner.limitMs();
    if (this.waitedMs >= limitMs) return this.giveUp(`gave no answer for ${limitMs} ms`);
    // Trying on for calls that have been canceled would keep the program alive.
    if (!this.owner.isReady() && ![...this.calls].some((call) => call.isNeeded())) {
      return this.giveUp('gave no answer');
    }
    this.timer = this.nextStep();
    for (const call of this.toRepeat.splice(0)) call.send();
  }
}
