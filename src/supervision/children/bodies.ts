import type { TaskContext } from '../../core/index.js';
import type { Mailbox } from '../messages/mailbox.js';
import { Pump } from '../messages/pump.js';
import type { ActorPlan, TaskPlan } from '../plan.js';
import type { Life } from './life.js';

export async function runTask(plan: TaskPlan, context: TaskContext, life: Life): Promise<unknown> {
  const initResult = await plan.init?.(context);
  context.throwIfCanceled();
  try {
    return plan.run(context, initResult);
  } finally {
    // Only now, so that `run` is listening to its signal before anyone can ask it to stop.
    life.markStarted();
  }
}

export async function runActor(
  plan: ActorPlan,
  mailbox: Mailbox,
  context: TaskContext,
  life: Life,
): Promise<void> {
  const state = await plan.init?.(context);
  context.throwIfCanceled();
  const pump = new Pump(mailbox, life, context.signal, plan.receive, state);
  mailbox.latest.publish(state);
  life.markStarted();
  await pump.task;
}
