import type { Task } from '../core/index.js';
import { Mailbox } from './messages/mailbox.js';
import type { RestartStrategy } from './options.js';
import { SupervisorNode } from './tree/supervisor-node.js';
import type { ChildInfo } from './tree/child-info.js';
import type { Child } from './tree/child.js';
import { STATUS_OF, type SupervisorStatus } from './tree/supervisor-machine.js';
import type { SupervisorRun } from './tree/supervisor-run.js';

export interface SupervisorView {
  readonly name: string;
  readonly strategy: RestartStrategy;
  readonly state: SupervisorStatus;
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

const roots = new WeakMap<Task<unknown>, SupervisorRun>();

export function registerRoot(supervisor: SupervisorRun): void {
  roots.set(supervisor.completion.task, supervisor);
}

/** The tree whose `completion` is `task`. Nested supervisors appear only under their parents. */
export function inspectSupervisor(task: Task<unknown>): SupervisorView | undefined {
  const supervisor = roots.get(task);
  return supervisor && viewOf(supervisor);
}

function viewOf({ plan, state, restarter, children }: SupervisorRun): SupervisorView {
  const { name, strategy, maxRestarts, withinMs } = plan;
  return {
    name,
    strategy,
    state: STATUS_OF[state],
    maxRestarts,
    withinMs,
    restarts: restarter.budget.spent,
    children: [...children.values()].map(childViewOf),
  };
}

function childViewOf(child: Child): ChildView {
  const { target } = child.address;
  const nested = target instanceof SupervisorNode ? target.supervisor : undefined;
  return {
    ...child.info(),
    task: child.run?.task,
    queued: target instanceof Mailbox ? target.queue.size : undefined,
    supervisor: nested && viewOf(nested),
  };
}
