import { settlementOf, whenSettled, type Task } from '../core/index.js';

const workBySystem = /* @__PURE__ */ new WeakMap<object, Set<Task<unknown>>>();

/** If a supervisor runs the XState `system`, its child has not stopped until `task` has settled. */
export function trackActorWork(system: object, task: Task<unknown>): void {
  const tasks = workBySystem.get(system)?.add(task);
  if (tasks === undefined) return;
  whenSettled(task, { settled: () => void tasks.delete(task) });
}

/** Starts collecting a system's tasks, and returns a function that waits for them. */
export function collectActorWork(system: object): () => Promise<void> {
  const tasks = new Set<Task<unknown>>();
  workBySystem.set(system, tasks);
  return async () => {
    for (const task of tasks) await settlementOf(task);
  };
}
