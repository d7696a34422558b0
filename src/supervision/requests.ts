import {
  atomically,
  InvalidTaskStateError,
  quote,
  removeWaiter,
  requireCell,
  Task,
  TaskDriver,
  whenSettled,
  type WaitDescription,
  type WaitOptions,
} from '../core/index.js';
import { duplicateName } from './check-spec.js';
import type { ChildPlan } from './plan.js';
import { unknownChild } from './tree/branch.js';
import type { Child } from './tree/child.js';
import type { Supervision } from './tree/supervision.js';

export function addChild(
  supervision: Supervision,
  plan: ChildPlan,
  options: WaitOptions,
): Task<unknown> {
  const { name } = plan;
  if (!supervision.lifecycle.isUp) {
    const message = `Supervisor.add: the supervisor has stopped, so ${quote(name)} was not started.`;
    return Task.fromError(new InvalidTaskStateError(message));
  }
  if (supervision.children.has(name)) throw duplicateName('Supervisor.add', name);
  const arrival = TaskDriver.forWait({ ...options, name: `add ${name}` });
  if (arrival.task.isCompleted) return arrival.task;
  atomically(() => {
    supervision.branch.forget(name);
    const child = supervision.enlist(plan, arrival);
    arrival.waitFor({
      detach() {
        if (!arrival.task.isCompletedSuccessfully) supervision.remove(child);
      },
      describe: () =>
        describeChild(child, 'start', child.life ? child : supervision.lineup.blocker),
    });
    supervision.advance();
  }, undefined);
  return arrival.task;
}

export function removeChild(
  supervision: Supervision,
  name: string,
  options: WaitOptions,
): Task<void> {
  const child = supervision.children.get(name);
  if (child === undefined) {
    if (!supervision.lifecycle.isUp) return Task.fromResult();
    throw unknownChild('Supervisor.remove', name, supervision.children.keys());
  }
  const departure = (child.departure ??= TaskDriver.forWait({ name: `remove ${name}` }));
  departure.waitFor({
    detach: () => undefined,
    describe: () => describeChild(child, 'stop', child),
  });
  atomically(() => supervision.remove(child), undefined);
  return departure.task.wait(options);
}

export function stopSupervision(supervision: Supervision, options: WaitOptions): Task<void> {
  const { task: completion } = supervision.completion;
  const cell = requireCell('Supervisor.stop', completion);
  const driver = TaskDriver.forWait<void>({ ...options, name: `${supervision.plan.name} stop` });
  const waiter = { settled: () => void driver.trySucceed() };
  const isWaiting = driver.waitFor({
    detach: () => removeWaiter(cell, waiter),
    describe: () => ({ text: 'the supervisor to stop', tasks: [completion] }),
  });
  if (isWaiting) whenSettled(cell, waiter);
  supervision.stop();
  return driver.task;
}

function describeChild(child: Child, verb: string, blocker: Child | undefined): WaitDescription {
  const task = blocker?.life?.task;
  return { text: `child ${quote(child.plan.name)} to ${verb}`, tasks: task && [task] };
}
