import type { AnyActor, AnyActorRef, EventObject } from 'xstate';
import type { Task, TaskContext } from '../core/index.js';
import {
  interceptEvents,
  replaceScheduler,
  stopActor,
  trackActors,
  type RunningActors,
} from '../xstate/index.js';
import { stepHosts, type Step, type StepHost } from './step.js';
import { Timers, type DelayedEvent } from './timers.js';

/** A root actor that has not started, and what is needed to start it. */
export interface Seed {
  readonly root: AnyActor;
  readonly timers: readonly DelayedEvent[];
  start(): void;
}

/** The XState system of a running workflow: its actors, their timers and their waiting steps. */
export class ActorTree implements StepHost {
  readonly root: AnyActor;
  readonly held = new Set<Step>();
  readonly launched = new Set<Task<unknown>>();
  readonly timers: Timers;
  readonly running: RunningActors;
  private depth = 0;

  constructor(
    private readonly seed: Seed,
    context: TaskContext,
    readonly isCanceled: () => boolean,
    private readonly onChange: () => void,
  ) {
    const root = (this.root = seed.root);
    this.timers = new Timers(
      () => this.isFrozen,
      ({ target, event }) => this.send(target, event),
    );
    replaceScheduler(root, this.timers);
    this.running = trackActors(root, context, onChange);
    stepHosts.set(root.system, this);
    interceptEvents(root, (deliver) => this.act(deliver));
  }

  /**
   * After a cancel nothing new is let in, or the abort of a promise would be saved as its failure.
   * What is under way still ends, so that the state stays whole.
   */
  private get isFrozen(): boolean {
    return this.depth === 0 && this.isCanceled();
  }

  start(): void {
    const { timers } = this.seed;
    for (const delayed of timers) this.timers.add(delayed);
    this.depth++;
    try {
      this.seed.start();
    } finally {
      this.depth--;
    }
    this.timers.resume(timers);
  }

  send(target: AnyActorRef, event: EventObject): void {
    // XState warns of an event for an actor that has ended, but for a timer that is ordinary.
    if (target.system !== this.root.system || this.running.has(target)) target.send(event);
    this.onChange();
  }

  stop(): void {
    stopActor(this.root);
    this.timers.clear();
  }

  private act(deliver: () => void): void {
    if (this.isFrozen) return;
    this.depth++;
    try {
      deliver();
    } finally {
      this.depth--;
      this.onChange();
    }
  }
}
