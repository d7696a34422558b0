// What a queued task waits for, in words for the inspector.
import { clock, describeValue, quote, type WaitDescription } from '../../core/index.js';
import { describeRate } from '../../schedulers/index.js';
import type { SharedSettings } from './limit-client.js';
import type { SharedWait } from './shared-waits.js';

/** Adds the name of the limit to a wait that this process can see for itself. */
export function inSharedLimit(name: string, wait: WaitDescription): WaitDescription {
  return { ...wait, text: `the shared limit ${quote(name)}: ${wait.text}` };
}

/** A wait that Redis gave. It names no tasks, as a task in any process may be what ends it. */
export function describeSharedWait(settings: SharedSettings, wait: SharedWait): WaitDescription {
  const { key, reason, rateIndex = 0, dueAt } = wait;
  const left = `for another ${Math.max(Math.ceil(dueAt - clock.elapsed()), 0)} ms`;
  const hasKey = key !== undefined;
  if (reason === 'pause') return { text: `a pause, which lasts ${left}` };
  if (reason === 'recovery') return { text: `a recount, as Redis lost its data, ${left}` };
  if (reason === 'slots') {
    const slot = hasKey
      ? `a slot for its key ${describeValue(key)} (concurrencyPerKey ${settings.concurrencyPerKey}`
      : `a free slot (concurrency ${settings.concurrency}`;
    return { text: `${slot}, all in use across processes)` };
  }
  const rate = (hasKey ? settings.ratesPerKey : settings.rates)[rateIndex];
  const which = hasKey ? `the ratePerKey of its key ${describeValue(key)},` : 'its rate of';
  return {
    text: `${which} ${rate && describeRate(rate)}, which is spent across processes ${left}`,
  };
}

export function describeCallWait(settings: SharedSettings, isConnected: boolean): WaitDescription {
  const state = isConnected ? '' : ', which is not connected';
  return { text: `an answer from Redis at ${settings.endpoint.address}${state}` };
}
