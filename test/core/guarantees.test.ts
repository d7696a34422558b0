import fc from 'fast-check';
import { AggregateTaskError, Task, TaskTimeoutError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';

const ms = fc.integer({ min: 0, max: 20 });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
const { plan: plans } = fc.letrec((tie) => ({
  plan: fc.record({
    workMs: ms,
    heedsSignal: fc.boolean(),
    throws: fc.boolean(),
    cleanupMs: maybe(ms),
    cleanupThrows: fc.boolean(),
    timeoutMs: maybe(fc.integer({ min: 0, max: 60 })),
    cancelAtMs: maybe(fc.integer({ min: 0, max: 60 })),
    watch: fc.constantFrom('ignore', 'await', 'catch', 'all', 'any', 'continue', 'wait'),
    children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('plan'), { maxLength: 3 })),
  }),
}));

/** Runs a random tree, and notes everything that the guarantees speak of. */
class Trial {
  thrown = [];
  received = [];
  broken = [];
  tasks = [];

  fail() {
    const error = new Error(`fault ${this.thrown.length}`);
    this.thrown.push(error);
    throw error;
  }

  receive = (error) => {
    this.received.push(...(error instanceof AggregateTaskError ? error.errors : [error]));
  };

  start(start, plan, parent) {
    const node = { live: 0, children: [], signal: undefined };
    node.task = start((context) => this.body(context, plan, node), { timeoutMs: plan.timeoutMs });
    parent?.children.push(node);
    this.tasks.push(node.task);
    node.task.status$.subscribe({ complete: () => this.checkNothingIsLeft(node) });
    if (plan.cancelAtMs !== undefined) {
      void Task.delay(plan.cancelAtMs).then(() => {
        node.task.cancel();
        this.checkCancelReached(node);
      });
    }
    return node.task;
  }

  async body({ signal, spawn, defer }, plan, node) {
    node.signal = signal;
    if (plan.cleanupMs !== undefined) {
      node.live++;
      defer(async () => {
        await Task.delay(plan.cleanupMs);
        node.live--;
        if (plan.cleanupThrows) this.fail();
      });
    }
    node.live++;
    try {
      const started = plan.children.map((child) => this.start(spawn, child, node));
      await Task.delay(plan.workMs, plan.heedsSignal ? { signal } : {});
      await this.watch(plan.watch, started);
      if (plan.throws) this.fail();
    } finally {
      node.live--;
    }
  }

  async watch(how, children) {
    if (how === 'all') return Task.whenAll(children);
    if (how === 'any' && children.length > 0) return Task.whenAny(children);
    for (const child of children) {
      if (how === 'await') await child;
      if (how === 'catch') await child.catch(this.receive);
      if (how === 'continue') await child.continueWith(() => undefined);
      if (how === 'wait') await child.wait({ timeoutMs: 5 }).catch(this.receive);
    }
  }

  checkNothingIsLeft(node) {
    if (node.live > 0) this.broken.push('settled before its body or clean-up ended');
    if (node.children.some(({ task }) => !task.isCompleted))
      this.broken.push('outlived by a child');
  }

  checkCancelReached(node) {
    if (!node.task.isCompleted && !node.signal?.aborted) this.broken.push('missed by a cancel');
    for (const child of node.children) this.checkCancelReached(child);
  }
}

it.each(['run', 'scope'])(
  'in random trees under Task.%s, nothing is left behind, no fault is lost and cancels arrive',
  (method) =>
    fc.assert(
      fc.asyncProperty(plans, (plan) =>
        withVirtualTime(async (clock) => {
          const trial = new Trial();
          await trial.start(Task[method], plan).catch(trial.receive);
          expect(trial.tasks.filter((task) => !task.isCompleted)).toEqual([]);
          await clock.advance(1000);
          (await takeUnobserved()).forEach(trial.receive);
          const faults = trial.received.filter(
            (error) => !(error instanceof TaskTimeoutError) && error.name !== 'TaskCanceledError',
          );
          expect(trial.broken).toEqual([]);
          expect(new Set(faults)).toEqual(new Set(trial.thrown));
        }),
      ),
      { seed: 20261221, numRuns: 600 },
    ),
);
