import { TaskRunner } from 'taskloom';
import { gate, idle } from '../support/turns.js';

/**
 * A body whose runs the test ends by hand, by their input. It obeys its signal, unless the input
 * begins with "stubborn".
 */
export function manualBody() {
  const calls = new Map();
  const started = [];
  function body(input, context) {
    const call = { ...gate(), signal: context.signal, report: context.report };
    calls.set(input, call);
    started.push(input);
    if (!String(input).startsWith('stubborn')) {
      call.signal.addEventListener('abort', () => call.fail(call.signal.reason));
    }
    return call.promise;
  }
  async function end(input, how, value) {
    await idle();
    calls.get(input)[how](value);
    await idle();
  }
  return {
    body,
    calls,
    started,
    succeed: (input) => end(input, 'open', `${input} done`),
    fail: (input, error) => end(input, 'fail', error),
  };
}

export function manualRunner(options) {
  const manual = manualBody();
  return { ...manual, runner: new TaskRunner(manual.body, options) };
}

export const statusesOf = (tasks) => tasks.map((task) => task.status);
