import { clock } from '../../core/index.js';
import type { Backend, ClaimedRun, Misfit } from '../backend/backend.js';
import { Poller } from '../poller.js';
import { fits, type Versions } from './choose-machine.js';
import type { StoreClock } from './store-clock.js';

const MAX_CLAIM = 250;
/** With the work of a claim, this keeps a timer within 250 ms even if its notice is lost. */
const POLL_MS = 150;
const MISFIT_POLL_MS = 1000;
/** A run that is due but was not given out is locked by a transaction. */
const LOCKED_RETRY_MS = 20;

/** What the claimer needs of its host. */
export interface ClaimingHost {
  readonly backend: Backend;
  readonly machines: ReadonlyMap<string, Versions>;
  readonly storeClock: StoreClock;
  readonly leaseMs: number;
  /** How many more runs fit in memory. */
  readonly room: number;
  /** Resolves once the host's own leases are renewed, so that it does not claim them again. */
  beforeClaim(): Promise<void> | undefined;
  admit(runs: readonly ClaimedRun[], lease: string): void;
  makeRoom(count: number): void;
  answered(): void;
  failed(error: unknown): void;
}

/** Brings a host the runs that are due, those of dead hosts, and blocked ones that its machines fit. */
export class Claimer {
  /** Runs are due that there is no room for. */
  needsRoom = false;
  private readonly poller = new Poller(() => this.look());
  private readonly names: readonly string[];
  private readonly hostId = [0, 1].map(() => Math.random().toString(36).slice(2)).join('');
  private claims = 0;
  /** This host has tried every misfit up to this number. */
  private lastMisfit = 0;
  private misfitsDueAtMs = -Infinity;

  constructor(private readonly host: ClaimingHost) {
    this.names = [...host.machines.keys()];
  }

  wake(withMisfits = false): void {
    if (withMisfits) this.misfitsDueAtMs = -Infinity;
    this.poller.wake();
  }

  stop(): Promise<void> {
    return this.poller.stop();
  }

  private async look(): Promise<number> {
    const { host } = this;
    try {
      await host.beforeClaim();
      const misfits = clock.elapsed() >= this.misfitsDueAtMs ? await this.adoptMisfits() : 'none';
      const limit = Math.min(Math.max(host.room, 0), MAX_CLAIM);
      const { count, dueInMs } = await this.claim(limit);
      host.answered();
      const pollMs = host.backend.isShared ? POLL_MS : Infinity;
      this.needsRoom = host.room <= 0 && (dueInMs <= 0 || misfits === 'noRoom');
      if (this.needsRoom) host.makeRoom(MAX_CLAIM);
      if (misfits === 'more') return 0;
      if (this.needsRoom) return pollMs;
      if (dueInMs > 0) return Math.min(dueInMs, pollMs);
      return count === limit ? 0 : LOCKED_RETRY_MS;
    } catch (error) {
      host.failed(error);
      return POLL_MS;
    }
  }

  private async claim(
    limit: number,
    misfits?: number[],
  ): Promise<{ count: number; dueInMs: number }> {
    const { backend, storeClock, leaseMs } = this.host;
    const lease = `${this.hostId}:${++this.claims}`;
    // Hosts of a store in memory cannot die without it, so their leases need no end.
    const request = {
      names: this.names,
      limit,
      lease,
      misfits,
      leaseMs: backend.isShared ? leaseMs : Infinity,
    };
    const {
      now,
      runs,
      nextDueAt = Infinity,
    } = await storeClock.timing(() => backend.claim(request));
    this.host.admit(runs, lease);
    return { count: runs.length, dueInMs: nextDueAt - now };
  }

  /** Tries one page of the records that other hosts' machines did not fit. It writes to no others. */
  private async adoptMisfits(): Promise<'none' | 'more' | 'noRoom'> {
    const { backend, machines } = this.host;
    // Set first, so that a failure here does not keep the host from the runs that are due.
    this.misfitsDueAtMs = backend.isShared ? clock.elapsed() + MISFIT_POLL_MS : Infinity;
    const page = await backend.misfits(this.names, this.lastMisfit, MAX_CLAIM);
    const isFit = ({ id, name, record }: Misfit): boolean =>
      fits(id, machines.get(name) as Versions, record);
    const fitting = page.filter(isFit).map(({ misfit }) => misfit);
    const [firstLeft] = fitting.splice(Math.max(this.host.room, 0));
    if (fitting.length > 0) await this.claim(fitting.length, fitting);
    this.lastMisfit =
      firstLeft === undefined ? (page.at(-1)?.misfit ?? this.lastMisfit) : firstLeft - 1;
    if (firstLeft === undefined && page.length < MAX_CLAIM) return 'none';
    this.misfitsDueAtMs = -Infinity;
    return firstLeft === undefined || this.host.room > 0 ? 'more' : 'noRoom';
  }
}
