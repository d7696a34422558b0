import { post, requireCell, TaskDriver, whenSettled, type Task } from '../core/index.js';

/**
 * A task that stands for `wait`, but whose success goes through the run loop, where timers and I/O
 * get their turn. A cancel is passed on, so the two never disagree about what happened.
 */
export function givingWay(wait: Task<void>): Task<void> {
  const relay = TaskDriver.forWork<void>({});
  relay.waitFor({
    detach: () => undefined,
    describe: () => ({ text: 'the task that it follows', tasks: [wait] }),
    cancelRequested: (reason) => wait.cancel(reason),
  });
  whenSettled(requireCell('givingWay', wait), {
    settled() {
      if (wait.isFaulted) relay.tryFail(wait.error);
      else if (wait.isCanceled) relay.tryCancel((wait.error as Error).cause);
      else post(() => relay.trySucceed(), undefined);
    },
  });
  return relay.task;
}
