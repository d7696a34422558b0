import { describeValue } from '../arguments/describe.js';
import { check, hasMethod, rules } from '../arguments/rules.js';
import { following } from '../interop/from.js';
import type { Cell } from '../lifecycle/cell.js';
import { faces } from '../lifecycle/face.js';

/** Reads a fan-in's inputs, once. Promises are wrapped only when all the inputs have passed. */
export function readInputs(call: string, inputs: Iterable<unknown>, atLeast = 0): Cell[] {
  check(call, 'tasks', inputs, rules.iterable);
  const read = [...inputs];
  if (read.length < atLeast) {
    throw new RangeError(
      `${call}: tasks must hold at least ${atLeast}, but got ${read.length}, so it would never settle.`,
    );
  }
  const promises: number[] = [];
  for (let index = 0; index < read.length; index++) {
    const cell = faces.cellOf(read[index]);
    if (cell !== undefined) read[index] = cell;
    else if (hasMethod(read[index], 'then')) promises.push(index);
    else throw notATask(call, index, read[index]);
  }
  for (const index of promises) read[index] = following(read[index]);
  return read as Cell[];
}

function notATask(call: string, index: number, input: unknown): TypeError {
  const fix = typeof input === 'function' ? 'Start it with Task.run' : 'Wrap it in Task.fromResult';
  return new TypeError(
    `${call}: tasks[${index}] must be a task or a promise, but got ${describeValue(input)}. ${fix}.`,
  );
}
