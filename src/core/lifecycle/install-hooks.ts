import { hooks, type TaskHooks } from './hooks.js';

let installed: readonly TaskHooks[] = [];

const combined: Required<TaskHooks> = {
  created(task, parent) {
    for (const each of installed) each.created?.(task, parent);
  },
  moved(task, from, to) {
    for (const each of installed) each.moved?.(task, from, to);
  },
  cancelRequested(task) {
    for (const each of installed) each.cancelRequested?.(task);
  },
  awaited(task) {
    for (const each of installed) each.awaited?.(task);
  },
  around(task, run) {
    const wrap = (inner: () => unknown, each: TaskHooks): (() => unknown) =>
      each.around === undefined ? inner : () => each.around?.(task, inner);
    return installed.reduce(wrap, run)();
  },
};

/** Returns a function that removes them again. */
export function installHooks(added: TaskHooks): () => void {
  installed = [...installed, added];
  Object.assign(hooks, combined, { active: true });
  return () => {
    installed = installed.filter((each) => each !== added);
    hooks.active = installed.length > 0;
  };
}
