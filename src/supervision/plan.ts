import type { AnyActorLogic } from 'xstate';
import type { TaskContext } from '../core/index.js';
import type { Backoff } from '../schedulers/index.js';
import type { LogicChild, ReceiveContext, RestartMode, RestartStrategy } from './options.js';

// A plan is a user's spec once it has been checked, copied and given its defaults.

export const DEFAULT_SHUTDOWN_MS = 5000;

export interface RestartPolicy {
  readonly strategy: RestartStrategy;
  readonly maxRestarts: number;
  readonly withinMs: number;
  readonly backoff: Backoff | false;
}

export interface SupervisorPlan extends RestartPolicy {
  readonly name: string;
  readonly signal: AbortSignal | undefined;
  readonly timeoutMs: number | undefined;
  readonly children: readonly ChildPlan[];
}

export type Receive = (state: unknown, message: unknown, context: ReceiveContext) => unknown;

interface CommonPlan {
  readonly name: string;
  readonly restart: RestartMode;
  readonly shutdownMs: number;
}

export interface TaskPlan extends CommonPlan {
  readonly kind: 'task';
  readonly init?: (context: TaskContext) => unknown;
  readonly run: (context: TaskContext, initResult: unknown) => unknown;
}

export interface ActorPlan extends CommonPlan {
  readonly kind: 'actor';
  readonly init?: (context: TaskContext) => unknown;
  readonly receive: Receive;
  readonly mailbox: number;
}

export interface LogicPlan extends CommonPlan {
  readonly kind: 'logic';
  readonly logic: AnyActorLogic;
  readonly input?: unknown;
  readonly inspect?: LogicChild['inspect'];
  readonly mailbox: number;
}

interface NestedPlan extends CommonPlan {
  readonly kind: 'supervisor';
  readonly supervisor: SupervisorPlan;
}

export type ChildPlan = TaskPlan | ActorPlan | LogicPlan | NestedPlan;

/** The signal that removes a nested supervisor. */
export function signalOf(plan: ChildPlan): AbortSignal | undefined {
  return plan.kind === 'supervisor' ? plan.supervisor.signal : undefined;
}
