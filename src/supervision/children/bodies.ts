import type { TaskContext } from '../../core/index.js';
import type { Mailbox } from '../messages/mailbox.js';
import { MessageLoop } from '../messages/message-loop.js';
import type { ActorPlan, ChildPlan, TaskPlan } from '../plan.js';
import type { ChildAddress, SupervisorNode } from '../tree/supervisor-node.js';
import type { SupervisorRun } from '../tree/supervisor-run.js';
import type { ChildRun, ChildBody } from './child-run.js';
import { runLogic } from './logic.js';

/** `Nested` is passed in because a supervisor imports this file. */
export function bodyOf(
  plan: ChildPlan,
  { target }: ChildAddress,
  Nested: typeof SupervisorRun,
): ChildBody {
  switch (plan.kind) {
    case 'task':
      return (context, run) => runTask(plan, context, run);
    case 'actor':
      return (context, run) => runActor(plan, target as Mailbox, context, run);
    case 'logic':
      return (context, run) => runLogic(plan, target as Mailbox, context, run);
    case 'supervisor':
      return ({ signal }, run) =>
        runNested(new Nested(plan.supervisor, target as SupervisorNode, signal), run);
  }
}

async function runTask(plan: TaskPlan, context: TaskContext, run: ChildRun): Promise<unknown> {
  const initResult = await plan.init?.(context);
  context.throwIfCanceled();
  try {
    return plan.run(context, initResult);
  } finally {
    // Only now, so that `run` is listening to its signal before anyone can ask it to stop.
    run.markStarted();
  }
}

async function runActor(
  plan: ActorPlan,
  mailbox: Mailbox,
  context: TaskContext,
  run: ChildRun,
): Promise<void> {
  const state = await plan.init?.(context);
  context.throwIfCanceled();
  const loop = new MessageLoop(mailbox, run, context.signal, plan.receive, state);
  mailbox.latest.publish(state);
  run.markStarted();
  await loop.task;
}

async function runNested(nested: SupervisorRun, run: ChildRun): Promise<void> {
  run.onAbandon = () => nested.abandon();
  await nested.start(undefined);
  run.markStarted();
  await nested.completion.task;
}
