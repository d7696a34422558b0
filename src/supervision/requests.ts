import {
  InvalidTaskStateError,
  quote,
  removeWaiter,
  Task,
  TaskDriver,
  whenSettled,
  type WaitOptions,
} from '../core/index.js';
import { duplicateName } from './check-spec.js';
import type { ChildPlan } from './plan.js';
import { unknownChild } from './tree/supervisor-node.js';
import { describeChild } from './tree/describe-wait.js';
import type { SupervisorRun } from './tree/supervisor-run.js';

export function addChild(
  supervisor: SupervisorRun,
  plan: ChildPlan,
  options: WaitOptions,
): Task<unknown> {
  const { name } = plan;
  if (!supervisor.isUp) {
    const message = `Supervisor.add: the supervisor has stopped, so ${quote(name)} was not started.`;
    return Task.fromError(new InvalidTaskStateError(message));
  }
  if (supervisor.children.has(name)) throw duplicateName('Supervisor.add', name);
  const request = TaskDriver.forWait({ ...options, name: `add ${name}` });
  if (!request.task.isCompleted) supervisor.add(plan, request);
  return request.task;
}

export function removeChild(
  supervisor: SupervisorRun,
  name: string,
  options: WaitOptions,
): Task<void> {
  const child = supervisor.children.get(name);
  if (child === undefined) {
    if (!supervisor.isUp) return Task.fromResult();
    throw unknownChild('Supervisor.remove', name, supervisor.children.keys());
  }
  const request = (child.removeRequest ??= TaskDriver.forWait({ name: `remove ${name}` }));
  request.waitFor({
    detach: () => undefined,
    describe: () => describeChild(child, 'stop', child),
  });
  supervisor.remove(child);
  return request.task.wait(options);
}

export function stopSupervisor(supervisor: SupervisorRun, options: WaitOptions): Task<void> {
  const { task: completion } = supervisor.completion;
  const driver = TaskDriver.forWait<void>({ ...options, name: `${supervisor.plan.name} stop` });
  const waiter = { settled: () => void driver.trySucceed() };
  const isWaiting = driver.waitFor({
    detach: () => removeWaiter(completion, waiter),
    describe: () => ({ text: 'the supervisor to stop', tasks: [completion] }),
  });
  if (isWaiting) whenSettled(completion, waiter);
  supervisor.dispatch('stop');
  return driver.task;
}
