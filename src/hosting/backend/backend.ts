// What hosts and clients ask of a store. Values are serialized text, and times are milliseconds
// since 1970 by the store's clock. Each call is atomic, and durable when it resolves.
import type { WorkflowStatus } from '../types.js';

/** A change that a client asks for. */
export type Request = { readonly id: string; readonly trace?: string | undefined } & (
  | {
      readonly kind: 'start';
      readonly name: string;
      readonly input: string;
      readonly event?: string | undefined;
    }
  | {
      readonly kind: 'send';
      readonly event: string;
      readonly key?: string | undefined;
      readonly holdMs?: number | undefined;
    }
  | { readonly kind: 'cancel'; readonly reason: string }
  | { readonly kind: 'retry' | 'remove' }
);

/** `busy`: another transaction holds the run, so nothing was done and the call can be repeated. */
export interface Reply {
  readonly answer:
    'done' | 'unchanged' | 'busy' | 'notFound' | 'wrongStatus' | 'wrongName' | 'inboxFull';
  /** The run's, to word a refusal with. */
  readonly status?: WorkflowStatus | undefined;
  readonly name?: string | undefined;
}

/** A run as clients see it. */
export interface StoredRun {
  /** Counts up in the order of starting. */
  readonly number: number;
  readonly id: string;
  readonly name: string;
  readonly status: WorkflowStatus;
  /** The state value, as JSON. */
  readonly state?: string | undefined;
  readonly record?: string | undefined;
  /** The fault, the reason for the cancel, or why it is blocked. */
  readonly error?: string | undefined;
  readonly wakeAt?: number | undefined;
  readonly createdAt: number;
  readonly updatedAt: number;
  /** From `find` only: when it fell due or its lease ended, if no host has claimed it for a while. */
  readonly overdueSince?: number | undefined;
}

export interface RunFilter {
  readonly name?: string | undefined;
  readonly status?: WorkflowStatus | undefined;
  readonly afterNumber: number;
  readonly limit: number;
}

export interface StoredEvent {
  /** Its place in the run's inbox, from 1. */
  readonly number: number;
  readonly at: number;
  readonly event: string;
  readonly holdUntil?: number | undefined;
  readonly trace?: string | undefined;
}

export interface StoredHistoryEntry {
  readonly at: number;
  readonly event: string;
  readonly state?: string | undefined;
  readonly ignored: boolean;
}

/** An entry to add. For an event that is `taken`, it gives the number, and the store moves the text. */
export interface NewHistoryEntry extends Omit<StoredHistoryEntry, 'event'> {
  readonly event: string | number;
}

/** A host's hold on one run. `lease` is `HOST:N`, and no two claims have the same. */
export interface Lease {
  readonly id: string;
  readonly lease: string;
}

/**
 * What a run was doing, for when its host dies: nothing (`idle`), or work (`busy`). A run in
 * quarantine can also be among the `newest` to be let out, or be working `alone`.
 */
export type Activity = 'idle' | 'busy' | 'newest' | 'alone';

export interface ClaimRequest {
  readonly names: readonly string[];
  readonly limit: number;
  readonly lease: string;
  readonly leaseMs: number;
  /** Takes the blocked runs with these misfit numbers, in place of runs that are due. */
  readonly misfits?: readonly number[] | undefined;
}

export interface ClaimedRun {
  readonly id: string;
  readonly name: string;
  /** How many hosts in a row have died while it was working. */
  readonly restarts: number;
  /** What it was doing when its last host died, or else `idle`. */
  readonly diedWhile: Activity;
}

export interface ClaimReply {
  readonly now: number;
  readonly runs: readonly ClaimedRun[];
  /** When the next run with one of the names falls due, or has its lease end. */
  readonly nextDueAt?: number | undefined;
}

export interface ReadRequest extends Lease {
  readonly afterEvent: number;
  readonly withRecord: boolean;
}

/** What is new for the request at `index`. */
export interface RunUpdate {
  readonly index: number;
  readonly isLost?: boolean | undefined;
  readonly cancelReason?: string | undefined;
  readonly record?: string | undefined;
  readonly input?: string | undefined;
  readonly trace?: string | undefined;
  /** In order, and at most `EVENTS_PER_READ`. */
  readonly events?: readonly StoredEvent[] | undefined;
}

export interface ReadReply {
  readonly now: number;
  readonly updates: readonly RunUpdate[];
}

/** How a host gives up a run. */
export interface Release {
  readonly status: Exclude<WorkflowStatus, 'canceled'>;
  readonly error?: string | undefined;
  /** It is blocked only because no machine of this host fits it. */
  readonly isMisfit?: boolean | undefined;
  readonly dueAt?: number | undefined;
  /** How many events may stay in the inbox. With any more, the run is due at once. */
  readonly heldEvents?: number | undefined;
}

/** One write under a lease. */
export interface Save extends Lease {
  /** Counts from 1 under each lease, so that a repeat after a lost reply changes nothing. */
  readonly number: number;
  readonly activity: Activity;
  readonly clearsRestarts?: boolean | undefined;
  /** `state`, `wakeAt` and `trace` are written only with a record. */
  readonly record?: string | undefined;
  readonly state?: string | undefined;
  readonly wakeAt?: number | undefined;
  readonly trace?: string | undefined;
  /** The numbers of the events that leave the inbox. */
  readonly taken?: readonly number[] | undefined;
  readonly history?: readonly NewHistoryEntry[] | undefined;
  readonly release?: Release | undefined;
}

export interface SaveReply {
  readonly answer: 'done' | 'lost' | 'busy';
}

/** A blocked run that another machine might fit. The numbers become visible in rising order. */
export interface Misfit {
  readonly misfit: number;
  readonly id: string;
  readonly name: string;
  readonly record: string;
}

/** A hint to look at the store. `anything` means that hints may have been missed. */
export type Notice =
  | { readonly kind: 'changed' | 'finished'; readonly id: string }
  | { readonly kind: 'due' | 'misfit' | 'anything' };

export interface Backend {
  /** Other processes use it too, so notices can be lost, and leases can end. */
  readonly isShared: boolean;

  /** Carries out requests in order. Those for one id are all `busy`, or none is. */
  submit(requests: readonly Request[]): Promise<Reply[]>;
  /** Gives a `submit` that is part of the user's transaction. Throws if that is of the wrong kind. */
  join(call: string, transaction: object): (request: Request) => Promise<Reply>;
  /** The runs that exist. With `finishedOnly`, the others come without their records. */
  find(ids: readonly string[], finishedOnly: boolean): Promise<StoredRun[]>;
  list(filter: RunFilter): Promise<StoredRun[]>;
  /** The latest entries, oldest first, or `undefined` if there is no such run. */
  history(id: string, limit: number): Promise<StoredHistoryEntry[] | undefined>;

  /**
   * Leases runs that are due, or whose lease has ended, earliest first. A run with restarts is marked
   * `idle`, as it may have to wait in quarantine, and any other `busy`.
   */
  claim(request: ClaimRequest): Promise<ClaimReply>;
  read(requests: readonly ReadRequest[]): Promise<ReadReply>;
  save(saves: readonly Save[]): Promise<SaveReply[]>;
  renew(leases: readonly Lease[], leaseMs: number): Promise<void>;
  misfits(names: readonly string[], after: number, limit: number): Promise<Misfit[]>;
  /** Removes some runs that finished `keepMs` ago. Gives the time until the next one can go. */
  purge(names: readonly string[], keepMs: number, limit: number): Promise<number | undefined>;

  /** Returns the function that stops listening. */
  listen(listener: (notice: Notice) => void): () => void;
  /** Whether a call that failed so may succeed later, as when the database is restarting. */
  isTransient(error: unknown): boolean;
}
