import { CancelRequest, cancelRequestOf, classifyError, quote } from '../../core/index.js';
import type { ChildExit, ChildRun } from '../children/child-run.js';
import type { ChildState } from './child-machine.js';
import type { Child } from './child.js';
import type { SupervisorNode } from './supervisor-node.js';

/** Tells `events$` how a run ended, and records why. `next` is the state that the child will enter. */
export function reportExit(
  node: SupervisorNode,
  child: Child,
  run: ChildRun,
  exit: ChildExit,
  next: ChildState | undefined,
): void {
  const { name } = child.plan;
  // In these two states the error leads to a restart, or faults a task that someone holds.
  const isHandled = next === 'awaitingDecision' || next === 'failedToStart';
  const report = (type: 'crashed' | 'abandoned', error: unknown): void => {
    node.emit(name, { type, error });
    if (type === 'abandoned' || !isHandled) node.log.reportIfUnheard(run.task, error);
  };
  if (exit.type === 'abandoned') {
    if (run.thrown !== undefined) report('crashed', run.thrown.error);
    report('abandoned', exit.error);
    child.exitCause = child.lastError = (run.thrown ?? exit).error;
  } else if (exit.type === 'crashed' && !isCaughtInStop(node, child, exit.error)) {
    report('crashed', exit.error);
    child.exitCause = child.lastError = exit.error;
  } else {
    node.emit(name, { type: exit.type === 'finished' ? 'finished' : 'stopped' });
    if (next === 'awaitingDecision') child.exitCause = finishedTooSoon(name);
  }
  if (next === 'failedToStart' && child.addRequest?.tryFail(child.exitCause) === false) {
    node.log.reportIfUnheard(run.task, child.exitCause);
  }
}

function finishedTooSoon(name: string): Error {
  return new Error(
    `Child ${quote(name)} finished, but it is permanent. If it may, set restart: 'transient'.`,
  );
}

// What a child awaits, such as a fan-out or a call with the supervisor's own signal, can be canceled
// before the child's turn to stop has come.
function isCaughtInStop(node: SupervisorNode, child: Child, error: unknown): boolean {
  if (!child.mustStop) return false;
  const request = node.supervisor && cancelRequestOf(node.supervisor.completion.task);
  return classifyError(error, request) instanceof CancelRequest;
}
