import { createActor, type AnyActorRef, type AnyEventObject, type Snapshot } from 'xstate';
import { clock, type TaskContext, type Timer } from '../../core/index.js';
import type { Mailbox } from '../messages/mailbox.js';
import { MessageLoop } from '../messages/message-loop.js';
import type { LogicPlan, Receive } from '../plan.js';
import { collectActorWork, guardInspector, trackActors } from '../../xstate/index.js';
import type { ChildRun } from './child-run.js';

/** XState's `clock` option, on the library's clock. */
class ActorClock {
  private readonly timers = new Set<Timer>();

  setTimeout(callback: () => void, ms: number): Timer {
    const fire = (): void => {
      this.timers.delete(timer);
      callback();
    };
    const timer = clock.startTimer(ms > 0 ? ms : 0, fire, undefined);
    this.timers.add(timer);
    return timer;
  }

  clearTimeout(timer: Timer): void {
    this.timers.delete(timer);
    timer.cancel();
  }

  clearAll(): void {
    for (const timer of this.timers) this.clearTimeout(timer);
  }
}

export async function runLogic(
  { logic, input, inspect, name }: LogicPlan,
  mailbox: Mailbox,
  context: TaskContext,
  run: ChildRun,
): Promise<void> {
  const actorClock = new ActorClock();
  const actor = createActor(logic, {
    input,
    id: name,
    clock: actorClock,
    inspect: guardInspector(inspect, context.task),
  });
  const deliver: Receive = (_, event, { reply }) => {
    actor.send(event as AnyEventObject);
    reply(snapshotUnlessFailed(actor));
  };
  const loop = new MessageLoop(mailbox, run, context.signal, deliver, undefined);
  // The error is read from the snapshot. Without a handler XState would also throw it, uncaught.
  const subscription = actor.subscribe({
    next: (snapshot) => mailbox.latest.publish(snapshot),
    error: () => loop.finish(),
    complete: () => loop.finish(),
  });
  const running = trackActors(actor, context);
  context.defer(collectActorWork(actor.system));
  try {
    actor.start();
    snapshotUnlessFailed(actor);
    run.markStarted();
    await loop.task;
    snapshotUnlessFailed(actor);
  } finally {
    subscription.unsubscribe();
    if (running.has(actor)) {
      actor.subscribe({ error: (error) => context.defer(() => Promise.reject(error)) });
      actor.stop();
    }
    actorClock.clearAll();
  }
}

function snapshotUnlessFailed(actor: AnyActorRef): Snapshot<unknown> {
  const snapshot: Snapshot<unknown> = actor.getSnapshot();
  if (snapshot.status === 'error') throw snapshot.error;
  return snapshot;
}
