import { Supervisor, type SupervisorEvent } from 'taskloom';
import { withVirtualTime, type VirtualClock } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { survivors } from '../support/memory.js';
import { idle } from '../support/turns.js';

let virtualClock: VirtualClock | undefined;

/** A test on a virtual clock. */
export function virtually(title: string, test: (clock: VirtualClock) => unknown) {
  it(title, () =>
    withVirtualTime((clock) => test((virtualClock = clock))).finally(
      () => (virtualClock = undefined),
    ),
  );
}

/** Resolves once what is ready has run. No virtual time passes, even if timers are set. */
export function quiet() {
  return virtualClock?.advance(0) ?? idle();
}

/** Starts a supervisor that restarts at once, and records its events. */
export async function supervise(options) {
  const supervisor = await Supervisor.start({ backoff: false, ...options });
  const events: SupervisorEvent[] = [];
  supervisor.events$.subscribe((event) => events.push(event));
  const eventsOf = (type: string) => events.filter((event) => event.type === type);
  return { supervisor, events, eventsOf };
}

/** Long-lived tasks that write to one log, and that a test can crash or finish. */
export function workers() {
  const log: string[] = [];
  const running = new Map();
  return {
    take: () => log.splice(0),
    log,
    crash: (name: string, error: unknown = new Error(`${name} crashed`)) =>
      running.get(name).reject(error),
    finish: (name: string) => running.get(name).resolve(),
    worker: (name: string, { onStop = () => {}, init = (_) => {}, ...rest } = {}) => ({
      name,
      ...rest,
      init(context) {
        log.push(`start ${name}`);
        return init(context);
      },
      run: ({ signal }) =>
        new Promise((resolve, reject) => {
          running.set(name, { resolve, reject });
          signal.addEventListener('abort', () => {
            log.push(`stop ${name}`);
            resolve((async () => onStop())());
          });
        }),
    }),
  };
}

/** It polls, as V8 holds on to a closure for as long as it is compiling it in the background. */
export function expectCollected(references: WeakRef<object>[]) {
  return expect.poll(() => survivors(references), { timeout: 30_000 }).toBe(0);
}

export const never = () => new Promise<never>(() => {});

/** An actor that adds numbers, answers `'read'`, throws errors and calls functions. */
export function counter(name = 'counter', rest = {}) {
  return {
    name,
    init: () => 0,
    receive(total, message, context) {
      if (message instanceof Error) throw message;
      if (typeof message === 'function') return message(total, context);
      return message === 'read' ? context.reply(total) : total + message;
    },
    ...rest,
  };
}

export const statusesOf = (supervisor) =>
  Object.fromEntries(supervisor.children().map(({ name, status }) => [name, status]));
