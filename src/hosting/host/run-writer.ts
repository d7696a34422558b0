import { clock } from '../../core/index.js';
import type { Activity, Lease, Save, SaveReply } from '../backend/backend.js';
import type { Batcher } from '../batcher.js';

const RETRY_MS = 200;

export type Change = Omit<Save, keyof Lease | 'number'>;

/** Writes under one lease: in order, and again after a failure, until the store has answered. */
export class RunWriter {
  /** What the latest write says that the run is doing. */
  activity: Activity;
  private count = 0;
  private latest: Promise<boolean> = Promise.resolve(true);
  private giveUp: (() => void) | undefined = undefined;
  private isClosed = false;

  constructor(
    private readonly lease: Lease,
    claimedAs: Activity,
    private readonly saves: Batcher<Save, SaveReply>,
    private readonly failed: (error: unknown) => void,
  ) {
    this.activity = claimedAs;
  }

  /** Resolves with false if the lease is lost, or the writer is closed. */
  write(change: Change): Promise<boolean> {
    const save = { id: this.lease.id, lease: this.lease.lease, number: ++this.count, ...change };
    this.activity = change.activity;
    return (this.latest = this.latest.then((isHeld) => isHeld && this.send(save)));
  }

  /** A write that has gone to the store may still be made. */
  close(): void {
    this.isClosed = true;
    this.giveUp?.();
  }

  private send(item: Save): Promise<boolean> {
    const size = (item.record?.length ?? 0) + (item.release?.error?.length ?? 0);
    return new Promise((resolve) => {
      const attempt = (): void => {
        if (this.isClosed) return resolve(false);
        this.giveUp = () => resolve(false);
        const isWanted = (): boolean => !this.isClosed;
        this.saves.add({
          item,
          size,
          isWanted,
          resolve: ({ answer }) => resolve(answer === 'done'),
          reject,
        });
      };
      const reject = (error: unknown): void => {
        this.failed(error);
        if (this.isClosed) return;
        const timer = clock.startTimer(RETRY_MS, attempt, undefined);
        this.giveUp = () => {
          timer.cancel();
          resolve(false);
        };
      };
      attempt();
    });
  }
}
