import { clock, type Timer } from '../../core/index.js';
import type { Activity, ClaimedRun } from '../backend/backend.js';

/** Of the suspects that wait, one in this many is let out at a time. */
const GROUPS = 8;
/** Enough deaths to narrow 8 ** 4 suspects down to one. */
const TRIALS = 4;

/** A run whose last host died while it was working. */
export interface Suspect {
  readonly claimed: ClaimedRun;
  /** Records in the store what it is doing, so that its next host knows. */
  mark(activity: Activity): Promise<unknown>;
  /** Lets it begin. */
  load(): void;
}

/**
 * Finds out which run kills its hosts. All that were working when a host died are suspects. At first
 * they all go on at once. Close to `maxRestarts`, they begin a few at a time, each group with a trial
 * period to itself. Only a run that was alone in its trial when its host died gets the blame.
 */
export class Quarantine {
  private waiting: Suspect[] = [];
  private readonly working = new Set<Suspect>();
  private readonly onTrial = new Set<Suspect>();
  private timer: Timer | undefined = undefined;
  private isAdmitting = false;
  /** The restarts from which runs are tried apart. */
  private readonly threshold: number;

  constructor(
    private readonly maxRestarts: number,
    private readonly leaseMs: number,
  ) {
    this.threshold = Math.max(maxRestarts - TRIALS, maxRestarts > 2 ? 2 : 1);
  }

  isGuilty({ restarts, diedWhile }: ClaimedRun): boolean {
    return restarts >= this.maxRestarts && diedWhile === 'alone';
  }

  add(suspects: readonly Suspect[]): void {
    if (suspects.length === 0) return;
    // Chance breaks ties, so that no run is always tried while another is still working.
    const ranked = [...this.waiting, ...suspects].map((suspect) => ({
      suspect,
      rank: rankOf(suspect.claimed) + Math.random(),
    }));
    this.waiting = ranked.sort((a, b) => b.rank - a.rank).map(({ suspect }) => suspect);
    void this.admit();
  }

  /** The run has made progress, or has left this host. */
  delete(suspect: Suspect): void {
    if (!this.working.delete(suspect))
      this.waiting = this.waiting.filter((each) => each !== suspect);
    if (!this.onTrial.delete(suspect) || this.onTrial.size > 0) return;
    this.timer?.cancel();
    void this.admit();
  }

  private async admit(): Promise<void> {
    if (this.isAdmitting) return;
    this.isAdmitting = true;
    while (this.waiting.length > 0 && this.onTrial.size === 0) {
      const isTrial = this.waiting.some(({ claimed }) => claimed.restarts >= this.threshold);
      const group = this.waiting.splice(0, isTrial ? this.groupSize() : Infinity);
      for (const suspect of group) {
        this.working.add(suspect);
        if (isTrial) this.onTrial.add(suspect);
      }
      const activity = !isTrial ? 'busy' : this.working.size === 1 ? 'alone' : 'newest';
      await Promise.all(group.map((suspect) => suspect.mark(activity)));
      for (const suspect of group) suspect.load();
      if (this.onTrial.size > 0) this.startTrial(group[0] as Suspect);
    }
    this.isAdmitting = false;
  }

  /** The group that was on trial at the last death is split first, so each death narrows the search. */
  private groupSize(): number {
    const likeliest = this.waiting.filter(({ claimed }) => diedOnTrial(claimed));
    return Math.ceil((likeliest.length || this.waiting.length) / GROUPS);
  }

  /** Each restart doubles the period, so a step that takes long to kill its host is found too. */
  private startTrial({ claimed }: Suspect): void {
    const periodMs = (this.leaseMs / 2) * 2 ** Math.max(claimed.restarts - this.threshold, 0);
    this.timer = clock.startTimer(periodMs, (self) => void self.endTrial(), this);
  }

  private async endTrial(): Promise<void> {
    const survivors = [...this.onTrial];
    await Promise.all(survivors.map((suspect) => suspect.mark('busy')));
    for (const suspect of survivors) this.onTrial.delete(suspect);
    await this.admit();
  }
}

function diedOnTrial({ diedWhile }: ClaimedRun): boolean {
  return diedWhile === 'newest' || diedWhile === 'alone';
}

/** Higher goes first. */
function rankOf(claimed: ClaimedRun): number {
  return (diedOnTrial(claimed) ? 1_000_000 : 0) + claimed.restarts;
}
