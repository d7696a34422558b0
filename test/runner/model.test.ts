// Random calls, cancels and endings go through a runner and through a plain list of runs.
import fc from 'fast-check';
import { Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { manualRunner } from './support.js';

const DEBOUNCE_MS = 1000;
const LIVE = ['debouncing', 'waiting', 'going'];

class Model {
  runs = [];
  /** For each call: the run that answers it, and whether its caller has canceled. */
  calls = [];
  firstShown = 0;

  constructor(public options) {}

  having(key, ...phases) {
    return this.runs.filter((run) => run.key === key && phases.includes(run.phase));
  }

  call(id, key) {
    const going = this.having(key, 'going');
    if (this.options.policy === 'join' && going.length >= this.options.concurrency) {
      // A shared run is as new as its latest call.
      this.runs.push(...this.runs.splice(this.runs.indexOf(going.at(-1)), 1));
      return this.calls.push({ run: going.at(-1) });
    }
    this.having(key, 'debouncing').forEach(drop);
    const run = { id, key, phase: 'debouncing' };
    this.runs.push(run);
    this.calls.push({ run });
    if (this.options.debounceMs === 0) this.admit(run);
  }

  admit(run) {
    const { policy, concurrency } = this.options;
    const going = this.having(run.key, 'going');
    if (going.length >= concurrency) {
      if (policy === 'exhaust') return drop(run);
      if (policy === 'switch') drop(going[0]);
      if (policy === 'latest') this.having(run.key, 'waiting').forEach(drop);
    }
    run.phase = 'waiting';
    this.startNext(run.key);
  }

  startNext(key) {
    const [next] = this.having(key, 'waiting');
    if (next && this.having(key, 'going').length < this.options.concurrency) {
      Object.assign(next, { phase: 'going', hasStarted: true });
    }
  }

  end(run, outcome) {
    run.phase = outcome;
    this.startNext(run.key);
  }

  cancelCall(call) {
    if (!LIVE.includes(call.run.phase)) return;
    call.hasLeft = true;
    const isShared = this.calls.some(({ run, hasLeft }) => run === call.run && !hasLeft);
    if (!isShared) this.end(call.run, 'canceled');
  }

  cancelAll() {
    for (const run of this.runs) if (LIVE.includes(run.phase)) run.phase = 'canceled';
  }

  get outcomes() {
    return this.calls.map(({ run, hasLeft }) =>
      hasLeft ? 'canceled' : LIVE.includes(run.phase) ? 'unsettled' : run.phase,
    );
  }

  get state() {
    const runs = this.runs.slice(this.firstShown);
    const count = (...phases) => runs.filter(({ phase }) => phases.includes(phase)).length;
    const started = runs.findLast((run) => run.hasStarted);
    const succeeded = runs.findLast(({ phase }) => phase === 'ranToCompletion');
    const outcome = runs.findLast((run) => !run.isDropped)?.phase ?? 'idle';
    return {
      status: count(...LIVE) > 0 ? 'running' : outcome,
      running: count('going'),
      queued: count('debouncing', 'waiting'),
      input: started?.id,
      result: succeeded && `${succeeded.id} done`,
      error: started?.phase === 'faulted' ? `${started.id} failed` : undefined,
      progress: started?.progress,
    };
  }
}

function drop(run) {
  Object.assign(run, { phase: 'canceled', isDropped: true });
}

const kinds = {
  run: 8,
  succeed: 3,
  fail: 2,
  report: 2,
  cancelOne: 2,
  wait: 3,
  cancel: 1,
  reset: 1,
};
const step = fc.tuple(
  fc.constantFrom(...Object.entries(kinds).flatMap(([kind, weight]) => Array(weight).fill(kind))),
  fc.nat(59),
);

async function play(options, steps) {
  const model = new Model(options);
  const { runner, calls, started } = manualRunner({ ...options, key: (id) => id[0] });
  const tasks = [];
  const shown = new Set();
  let latest;
  runner.state$.subscribe((state) => shown.add((latest = state).error));

  for (const [kind, pick] of [...steps, ['cancel']]) {
    const going = model.runs.filter(({ phase }) => phase === 'going');
    const run = going[pick % going.length];
    if (kind === 'run') {
      const id = `${'aab'[pick % 3]}${tasks.length}`;
      tasks.push(runner.run(id));
      model.call(id, id[0]);
    } else if (kind === 'succeed' && run) {
      calls.get(run.id).open(`${run.id} done`);
      model.end(run, 'ranToCompletion');
    } else if (kind === 'fail' && run) {
      calls.get(run.id).fail(`${run.id} failed`);
      model.end(run, 'faulted');
    } else if (kind === 'report' && run) {
      calls.get(run.id).report((run.progress = pick));
    } else if (kind === 'cancelOne' && tasks.length > 0) {
      const index = tasks.length - 1 - (pick % Math.min(tasks.length, 4));
      tasks[index].cancel();
      model.cancelCall(model.calls[index]);
    } else if (kind === 'wait') {
      await Task.delay(DEBOUNCE_MS);
      for (const each of model.runs) if (each.phase === 'debouncing') model.admit(each);
    } else if (kind === 'cancel' || kind === 'reset') {
      runner[kind]();
      model.cancelAll();
      if (kind === 'reset') model.firstShown = model.runs.length;
    }
    await Task.delay(1);
    expect(runner.state).toEqual(model.state);
    expect(latest).toBe(runner.state);
    expect(tasks.map((task) => (task.isCompleted ? task.status : 'unsettled'))).toEqual(
      model.outcomes,
    );
  }

  const idsOf = (runs) => runs.map(({ id }) => id).sort();
  expect(started.toSorted()).toEqual(idsOf(model.runs.filter((run) => run.hasStarted)));
  const faults = idsOf(model.runs.filter(({ phase }) => phase === 'faulted'));
  const neverShown = faults.map((id) => `${id} failed`).filter((error) => !shown.has(error));
  expect((await takeUnobserved()).sort()).toEqual(neverShown.sort());
}

it.each(['merge', 'concat', 'switch', 'exhaust', 'latest', 'join'])(
  '%s keeps to the model',
  (policy) => {
    const property = fc.asyncProperty(
      fc.integer({ min: 1, max: 2 }),
      fc.constantFrom(0, 0, DEBOUNCE_MS),
      fc.array(step, { maxLength: 40, size: 'max' }),
      (concurrency, debounceMs, steps) =>
        withVirtualTime(() => play({ policy, concurrency, debounceMs }, steps)),
    );
    return fc.assert(property, { seed: 15, numRuns: 100 });
  },
);
