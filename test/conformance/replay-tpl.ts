// Replays one recorded .NET program. It imports nothing from Node, so that a browser can run it too.
import { Task, TaskCompletionSource } from 'taskloom';
import { ManualScheduler } from 'taskloom/testing';

const LETTERS = {
  created: 'C',
  waitingForActivation: 'A',
  waitingToRun: 'Q',
  running: 'R',
  waitingForChildrenToComplete: 'W',
  ranToCompletion: 'S',
  faulted: 'F',
  canceled: 'X',
};

/** What the recording says happened, in the shape that `replayTpl` returns. */
export function recordedTpl({ steps, ran, errors }) {
  return {
    steps: steps.map(({ refused = false, statuses }) => ({ refused, statuses })),
    ran,
    errors,
  };
}

export function replayTpl(program) {
  const scheduler = new ManualScheduler();
  const controllers = [];
  const controller = (number) => (controllers[number] ??= new AbortController());
  const tasks = Array.from(program.steps[0].statuses, () => undefined);
  const sources = [];
  const ran = [];

  function runBody(id, body, context) {
    ran.push(id);
    for (const child of body.children ?? []) {
      tasks[child.id] = context.spawn((own) => runBody(child.id, child.body, own), { scheduler });
    }
    if (body.abort !== undefined) controller(body.abort).abort();
    if (body.end === 'throw') throw new Error(`e${id}`);
    if (body.end === 'foreign') throw new DOMException(`e${id}`, 'AbortError');
    if (body.end === 'check') context.signal.throwIfAborted();
    return body.end === 'adopt' ? tasks[body.adopt] : id;
  }

  function perform({ op, id, of = [], body, signal, statuses: _, refused: __, ...flags }) {
    const options = {
      ...flags,
      scheduler,
      signal: signal === undefined ? signal : controller(signal).signal,
    };
    const inputs = of.map((each) => tasks[each]);
    const continuation = (_antecedent, context) => runBody(id, body, context);
    const makers = {
      source: () => (sources[id] = new TaskCompletionSource(flags)).task,
      create: () => Task.create((context) => runBody(id, body, context), options),
      continueWith: () => inputs[0].continueWith(continuation, options),
      continueWhenAll: () => Task.continueWhenAll(inputs, continuation, options),
      continueWhenAny: () => Task.continueWhenAny(inputs, continuation, options),
      whenAll: () => Task.whenAll(inputs),
      whenAny: () => Task.whenAny(inputs),
    };
    const actions = {
      setResult: () => sources[id].trySetResult(id),
      setError: () => sources[id].trySetError(new Error(`e${id}`)),
      setCanceled: () => sources[id].trySetCanceled(),
      start: () => tasks[id].start(scheduler),
      runSynchronously: () => tasks[id].runSynchronously(scheduler),
      abort: () => controller(signal).abort(),
      drain: () => scheduler.drain(),
    };
    return op in makers ? (tasks[id] = makers[op]()) : actions[op]();
  }

  function isRefused(step) {
    try {
      return perform(step) === false;
    } catch (error) {
      if (error.name === 'InvalidTaskStateError') return true;
      throw error;
    }
  }

  const steps = program.steps.map((step) => ({
    refused: isRefused(step),
    statuses: tasks.map((task) => (task === undefined ? '-' : LETTERS[task.status])).join(''),
  }));
  const errors = {};
  tasks.forEach((task, id) => {
    if (task?.isFaulted)
      errors[id] = [...new Set(task.errors.map(({ message }) => message))].sort();
  });
  return { steps, ran: ran.sort((a, b) => a - b), errors };
}
