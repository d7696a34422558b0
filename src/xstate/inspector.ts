import type { InspectionEvent, Observer } from 'xstate';
import { isObject, reportUnobserved, type Rule, type Task } from '../core/index.js';

type InspectFunction = (event: InspectionEvent) => void;

export const inspectRule: Rule = {
  expected: 'a function, or an observer',
  hasType: (value) => typeof value === 'function' || isObject(value),
};

/**
 * A user's `inspect` option, with what it throws reported as a fault of `task`. XState would let the
 * error out in the middle of a transition, and the actor would never process another event.
 */
export function guardInspector(
  inspect: InspectFunction | Observer<InspectionEvent> | undefined,
  task: Task<unknown>,
): InspectFunction | undefined {
  if (inspect === undefined) return undefined;
  return (event) => {
    try {
      if (typeof inspect === 'function') inspect(event);
      else inspect.next?.(event);
    } catch (error) {
      reportUnobserved(task, error);
    }
  };
}
