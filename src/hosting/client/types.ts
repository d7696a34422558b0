import type { AnyEventObject, StateValue } from 'xstate';
import type { WaitOptions } from '../../core/index.js';
import type { HostableStore, WorkflowMachines, WorkflowStatus } from '../types.js';
import type { ContextOf, NameOf, StateOf } from './inference.js';

/** Options for a {@link WorkflowClient}. */
export interface WorkflowClientOptions {
  /** The store that the hosts use, or another on the same database. */
  store: HostableStore;
}

/** Options for a call that can be part of your own transaction. */
export interface WorkflowWriteOptions extends WaitOptions {
  /**
   * Your `pg` client or open SQLite database, inside `BEGIN`. The call then commits or rolls back
   * with your own rows. Await it before you commit. Default: the call commits by itself.
   */
  transaction?: object | undefined;
}

/** Options for {@link WorkflowClient.start}. `input` is required if the machine needs one. */
export type WorkflowStartOptions<Input = unknown, Event = AnyEventObject> = WorkflowWriteOptions & {
  /** Any text of up to 1,024 bytes. An id starts once. */
  id: string;
  /** Sent to the run, whether or not this call created it. */
  event?: Event | undefined;
} & (undefined extends Input ? { input?: Input } : { input: Input });

/** Options for {@link WorkflowClient.send}. */
export interface WorkflowSendOptions extends WorkflowWriteOptions {
  /** Makes the call safe to repeat: the run ignores a key that it has had. Up to 1,024 bytes. */
  key?: string | undefined;
  /**
   * If the state does not handle the event, it is offered again after each transition, for this
   * long from the call. Default: it is dropped at once.
   */
  holdMs?: number | undefined;
}

/** Options for {@link WorkflowClient.list}. */
export interface WorkflowListOptions<Name extends string = string> extends WaitOptions {
  /** Only the runs with this name. */
  name?: Name | undefined;
  /** Only the runs with this status. */
  status?: WorkflowStatus | undefined;
  /** The most runs on the page. Default: 100. */
  limit?: number | undefined;
  /** The `next` of the page before. */
  after?: string | undefined;
}

/** Options for {@link WorkflowClient.history}. */
export interface WorkflowHistoryOptions extends WaitOptions {
  /** How many of the latest entries to give. A run keeps 10,000. Default: 1,000. */
  limit?: number | undefined;
}

/** A hosted run, as last saved. Checking `name` narrows `state` and `context`. */
export type WorkflowInfo<
  Machines extends WorkflowMachines = WorkflowMachines,
  Name extends NameOf<Machines> = NameOf<Machines>,
> = Name extends unknown
  ? {
      /** The id that it was started with. */
      readonly id: string;
      /** The name that it was started under. */
      readonly name: Name;
      /** Where it stands. */
      readonly status: WorkflowStatus;
      /** The machine's state value, or `undefined` until a host has saved one. */
      readonly state: StateOf<Machines[Name]> | undefined;
      /** The machine's context, or `undefined` until a host has saved one, or if it is damaged. */
      readonly context: ContextOf<Machines[Name]> | undefined;
      /** A copy of its fault, why it is blocked, or a `TaskCanceledError` with the reason as `cause`. */
      readonly error: unknown;
      /** When its next timer is due. Times are milliseconds since 1970, by the store's clock. */
      readonly wakeAt: number | undefined;
      /** When it was started. */
      readonly createdAt: number;
      /** When it last took an event, or its record or status changed. */
      readonly updatedAt: number;
    }
  : never;

/** One page of runs, in the order in which they were started. */
export interface WorkflowPage<Info = WorkflowInfo> {
  /** The runs. */
  readonly items: Info[];
  /** Pass it as `after` for the next page. It is `undefined` on the last one. */
  readonly next: string | undefined;
}

/** One event that a run was given. */
export interface WorkflowHistoryEntry {
  /** When the run took or dropped it, in milliseconds since 1970. */
  readonly at: number;
  /** The event as it was sent. For the start, a timer or the end of a step, only its `type`. */
  readonly event: AnyEventObject;
  /** The state value after it. */
  readonly state: StateValue | undefined;
  /** The state did not handle it, so it was dropped. */
  readonly ignored: boolean;
}
