import { quote, TaskCanceledError } from '../../core/index.js';
import type { Exit, Life } from '../children/life.js';
import type { Branch } from './branch.js';
import type { Child } from './child.js';
import { needsRestart } from './decide.js';

/** What a supervisor does about a life that has ended. */
export type Response = 'drop' | 'failStart' | 'restart' | 'rest' | 'carryOn';

export function responseTo(child: Child, exit: Exit): Response {
  if (child.isLeaving) return 'drop';
  if (child.isDue) return 'carryOn';
  if (!child.hasEverStarted) return 'failStart';
  if (needsRestart(child.plan.restart, 'error' in exit)) return 'restart';
  return child.plan.restart === 'temporary' ? 'drop' : 'rest';
}

/** Tells `events$` of an exit, and returns its cause. */
export function reportExit(
  branch: Branch,
  child: Child,
  life: Life,
  exit: Exit,
  response: Response,
): unknown {
  const { name } = child.plan;
  const isPassedOn = response === 'restart' || response === 'failStart';
  const report = (type: 'crashed' | 'abandoned', error: unknown): void => {
    branch.emit(name, { type, error });
    if (type === 'abandoned' || !isPassedOn) branch.log.reportIfUnheard(life.task, error);
  };
  if (exit.type === 'abandoned') {
    if (life.thrown !== undefined) report('crashed', life.thrown.error);
    report('abandoned', exit.error);
    return (child.lastError = (life.thrown ?? exit).error);
  }
  // What it was waiting for, such as a fan-out, may be canceled before its own turn to stop.
  const isCaughtInStop = child.isLeaving || child.isDue;
  if (exit.type === 'crashed' && !(isCaughtInStop && exit.error instanceof TaskCanceledError)) {
    report('crashed', exit.error);
    return (child.lastError = exit.error);
  }
  branch.emit(name, { type: exit.type === 'finished' ? 'finished' : 'stopped' });
  if (response !== 'restart') return undefined;
  return new Error(
    `Child ${quote(name)} finished, but it is permanent. If it may, set restart: 'transient'.`,
  );
}
