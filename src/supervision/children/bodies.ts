import type { TaskContext } from '../../core/index.js';
import type { Mailbox } from '../messages/mailbox.js';
import { Pump } from '../messages/pump.js';
import type { ActorPlan, ChildPlan, TaskPlan } from '../plan.js';
import type { Address, Branch } from '../tree/branch.js';
import type { Supervision } from '../tree/supervision.js';
import type { Life, LifeBody } from './life.js';
import { runLogic } from './logic.js';

/** `Nested` is passed in because a supervisor imports this file. */
export function bodyOf(plan: ChildPlan, { target }: Address, Nested: typeof Supervision): LifeBody {
  switch (plan.kind) {
    case 'task':
      return (context, life) => runTask(plan, context, life);
    case 'actor':
      return (context, life) => runActor(plan, target as Mailbox, context, life);
    case 'logic':
      return (context, life) => runLogic(plan, target as Mailbox, context, life);
    case 'supervisor':
      return ({ signal }, life) =>
        runNested(new Nested(plan.supervisor, target as Branch, signal), life);
  }
}

async function runTask(plan: TaskPlan, context: TaskContext, life: Life): Promise<unknown> {
  const initResult = await plan.init?.(context);
  context.throwIfCanceled();
  try {
    return plan.run(context, initResult);
  } finally {
    // Only now, so that `run` is listening to its signal before anyone can ask it to stop.
    life.markStarted();
  }
}

async function runActor(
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

async function runNested(nested: Supervision, life: Life): Promise<void> {
  life.onAbandon = () => nested.abandon();
  await nested.start(undefined);
  life.markStarted();
  await nested.completion.task;
}
