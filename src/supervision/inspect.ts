import type { Task } from '../core/index.js';
import { Mailbox } from './messages/mailbox.js';
import type { RestartStrategy } from './options.js';
import { Branch } from './tree/branch.js';
import type { Child, ChildInfo } from './tree/child.js';
import type { SupervisorState } from './tree/machine.js';
import type { Supervision } from './tree/supervision.js';

export interface SupervisorView {
  readonly name: string;
  readonly strategy: RestartStrategy;
  readonly state: SupervisorState;
  readonly maxRestarts: number;
  readonly withinMs: number;
  /** How much of `maxRestarts` is spent in the present window. */
  readonly restarts: number;
  readonly children: readonly ChildView[];
}

export interface ChildView extends ChildInfo {
  /** Its present run. */
  readonly task: Task<unknown> | undefined;
  /** The messages in its mailbox, if it has one. */
  readonly queued: number | undefined;
  readonly supervisor: SupervisorView | undefined;
}

const roots = new WeakMap<Task<unknown>, Supervision>();

export function registerRoot(supervision: Supervision): void {
  roots.set(supervision.completion.task, supervision);
}

/** The tree whose `completion` is `task`. Nested supervisors appear only under their parents. */
export function inspectSupervisor(task: Task<unknown>): SupervisorView | undefined {
  const supervision = roots.get(task);
  return supervision && viewOf(supervision);
}

function viewOf({ plan, lifecycle, recovery, children }: Supervision): SupervisorView {
  const { name, strategy, maxRestarts, withinMs } = plan;
  return {
    name,
    strategy,
    state: lifecycle.state,
    maxRestarts,
    withinMs,
    restarts: recovery.budget.spent,
    children: [...children.values()].map(childViewOf),
  };
}

function childViewOf(child: Child): ChildView {
  const { target } = child.address;
  const nested = target instanceof Branch ? target.supervision : undefined;
  return {
    ...child.info(),
    task: child.life?.task,
    queued: target instanceof Mailbox ? target.queue.size : undefined,
    supervisor: nested && viewOf(nested),
  };
}
