import { describeValue } from '../arguments/describe.js';
import { check, hasMethod, rules } from '../arguments/rules.js';
import { CancelRequest } from '../cancellation/request.js';
import { follow } from '../interop/follow.js';
import { following } from '../interop/from.js';
import type { PromiseWatch } from '../interop/promise-watch.js';
import { settle } from '../lifecycle/settle.js';
import { Transition } from '../lifecycle/table.js';
import { Flag, isSettled, TaskRecord } from '../lifecycle/task-record.js';
import { postNextTurn } from '../runtime/run-loop.js';

/** Reads a fan-in's inputs, once. Promises are wrapped only when all the inputs have passed. */
export function readInputs(
  join: TaskRecord,
  call: string,
  inputs: Iterable<unknown>,
  atLeast = 0,
): TaskRecord[] {
  check(call, 'tasks', inputs, rules.iterable);
  const read = [...inputs];
  if (read.length < atLeast) {
    throw new RangeError(
      `${call}: tasks must hold at least ${atLeast}, but got ${read.length}, so it would never settle.`,
    );
  }
  const promises: number[] = [];
  for (let index = 0; index < read.length; index++) {
    if (TaskRecord.isRecord(read[index])) continue;
    if (!hasMethod(read[index], 'then')) throw notATask(call, index, read[index]);
    promises.push(index);
  }
  for (const index of promises) {
    const wrapper = join.createBlank();
    wrapper.setFlag(Flag.WrapsInput);
    read[index] = following(wrapper, read[index]);
  }
  return read as TaskRecord[];
}

/**
 * Ends the wrappers of promises that a fan-in no longer waits for. They share its cancel request, if
 * it had one, so that a promise which then rejects with that abort is not reported as a fault.
 */
export function abandonPromises(
  inputs: readonly TaskRecord[],
  request: CancelRequest | undefined,
): void {
  for (const input of inputs.filter(isPendingWrapper)) {
    input.cancelRequest = request;
    settle(input, Transition.Cancel, request ?? new CancelRequest(undefined));
  }
}

/** For wrappers that may be wanted again: unless that is soon, their promises let go of them. */
export function pausePromises(inputs: readonly TaskRecord[]): void {
  for (const input of inputs.filter(isPendingWrapper)) {
    (input.waitingFor as PromiseWatch | undefined)?.share(input);
    postNextTurn(pause, input);
  }
}

export function resumePromises(inputs: readonly TaskRecord[]): void {
  for (const input of inputs.filter(isPendingWrapper)) {
    if (input.waitingFor === undefined) follow(input, input.heldValue);
  }
}

function pause(wrapper: TaskRecord): void {
  const watch = wrapper.waitingFor as PromiseWatch | undefined;
  if (watch === undefined || wrapper.waiters !== undefined) return;
  wrapper.heldValue = watch.promise;
  wrapper.waitingFor = undefined;
  watch.detach(wrapper);
}

function isPendingWrapper(input: TaskRecord): boolean {
  return input.hasFlag(Flag.WrapsInput) && !isSettled(input);
}

function notATask(call: string, index: number, input: unknown): TypeError {
  const fix = typeof input === 'function' ? 'Start it with Task.run' : 'Wrap it in Task.fromResult';
  return new TypeError(
    `${call}: tasks[${index}] must be a task or a promise, but got ${describeValue(input)}. ${fix}.`,
  );
}
