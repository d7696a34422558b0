import { describeValue } from '../arguments/describe.js';
import { check, hasMethod, rules } from '../arguments/rules.js';
import { CancelRequest } from '../cancellation/request.js';
import { following } from '../interop/from.js';
import { settle } from '../lifecycle/settle.js';
import { Transition } from '../lifecycle/table.js';
import { Flag, isSettled, TaskRecord } from '../lifecycle/task-record.js';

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
  inputs: Iterable<TaskRecord>,
  request: CancelRequest | undefined,
): void {
  for (const input of inputs) {
    if (!input.hasFlag(Flag.WrapsInput) || isSettled(input)) continue;
    input.cancelRequest = request;
    settle(input, Transition.Cancel, request ?? new CancelRequest(undefined));
  }
}

function notATask(call: string, index: number, input: unknown): TypeError {
  const fix = typeof input === 'function' ? 'Start it with Task.run' : 'Wrap it in Task.fromResult';
  return new TypeError(
    `${call}: tasks[${index}] must be a task or a promise, but got ${describeValue(input)}. ${fix}.`,
  );
}
