/**
 * What a scheduler and its script say to each other.
 *
 * A _member_ is one scheduler. A _scope_ is one set of counts: the overall one, or that of one key.
 * Each member has at most one call under way, which reports what it has done and asks for more.
 *
 * Invariants
 * 1. A body starts only under a grant. A grant ends at `startWithinMs`, or at the next call.
 * 2. A grant counts as a start at every moment until it ends. The start is logged only after that,
 *    so the log is never earlier than the body.
 * 3. A call states how many bodies run, not a change. So a repeated call does no harm, and any call
 *    makes the bodies count again after Redis has lost its data.
 * 4. Only spans of time cross the wire. No process compares its clock with another's.
 */
import type { Rate } from '../../schedulers/index.js';

/** In every Redis key. A change to what the script stores needs a new one. */
export const FORMAT_VERSION = 1;
export const OVERALL_SCOPE = 'all';

export interface ScopeLimits {
  /** `undefined` for no limit. */
  readonly concurrency: number | undefined;
  readonly rates: readonly Rate[];
  /** The same for members that have the same rates. */
  readonly ratesId: string;
}

/** What is the same in each of a member's calls. */
export interface Settings {
  readonly prefix: string;
  readonly member: string;
  readonly leaseMs: number;
  /** How long nothing may start once Redis is found to have lost data. */
  readonly recoveryMs: number;
  readonly overall: ScopeLimits;
  readonly perKey: ScopeLimits;
}

export interface ScopeReport {
  readonly name: string;
  readonly running: number;
  /** The weight of the bodies that have started since the last call. */
  readonly started: number;
  /** False for a scope that is listed only for a `Want`, and need not be read otherwise. */
  readonly isChanged: boolean;
  /** The member keeps its place among the waiters, although it does not ask now. */
  readonly keepsPlace: boolean;
}

/** Tasks in a row that have the same key and weight. */
export interface Want {
  /** An index into `scopes`. It is 0, the overall scope, for tasks with no key. */
  readonly scope: number;
  readonly weight: number;
  count: number;
}

/** The script's record of a member's last call. Its absence shows that Redis has lost data. */
export interface Receipt {
  readonly sequence: number;
  /** Both on Redis's clock. */
  readonly at: number;
  readonly keptUntil: number;
}

export interface SyncRequest {
  readonly sequence: number;
  readonly startWithinMs: number;
  readonly roundTripMs: number;
  /** Sent only while Redis should still have it. */
  readonly receipt: Receipt | undefined;
  /** True until a call has succeeded. */
  readonly checksRights: boolean;
  readonly pauseMs: number;
  readonly readsWakes: boolean;
  /** The overall scope is the first. */
  readonly scopes: readonly ScopeReport[];
  /** In the order in which they should start. */
  readonly wants: readonly Want[];
  /** Weight to hold beyond the wants, if there is plenty, for tasks that reuse their slots. */
  readonly spareWeight: number;
}

/** `overall` is for a key that has room, while the overall scope has none. */
export type WaitReason = 'slots' | 'rate' | 'pause' | 'recovery' | 'overall';

export interface ScopeWait {
  readonly scope: number;
  readonly reason: WaitReason;
  /** When to ask again, unless woken sooner. */
  readonly inMs: number;
  /** The weight of the first task that was turned away. */
  readonly weight: number;
  /** With the reason `rate`: which of the scope's rates. */
  readonly rateIndex?: number;
}

/** Tells a waiter to ask again for a scope, sooner than it had been told. */
export interface Wake {
  readonly name: string;
  readonly inMs: number;
}

/** Empty lists are left out. */
export interface SyncReply {
  readonly receipt: Receipt;
  /** Redis's own time, which unlike the receipt's may go back. */
  readonly clock: number;
  readonly hasLostData: boolean;
  /** How many of each `Want` may start. */
  readonly granted?: readonly number[];
  readonly spareWeight: number;
  readonly waits?: readonly ScopeWait[];
  /** Each is a list of `Wake`s, as JSON. */
  readonly wakes?: readonly string[];
}
