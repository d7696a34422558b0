import {
  subscribeToSignal,
  unsubscribeFromSignal,
  type OnAbort,
  type SignalSubscription,
} from './signals.js';

const bySignal = new WeakMap<AbortSignal, Map<unknown, SignalSubscription>>();

/**
 * Calls `onAbort` when a signal that has not yet aborted does. It must not throw. However many watch
 * a signal, it gets one listener.
 */
export function watchSignal<Watcher>(
  signal: AbortSignal,
  watcher: Watcher,
  onAbort: OnAbort<Watcher>,
): void {
  unwatchSignal(signal, watcher);
  const subscriptions = bySignal.get(signal) ?? new Map<unknown, SignalSubscription>();
  bySignal.set(signal, subscriptions);
  const subscription = subscribeToSignal(signal, watcher, (_, request) => {
    subscriptions.delete(watcher);
    onAbort(watcher, request);
  });
  subscriptions.set(watcher, subscription);
}

export function unwatchSignal(signal: AbortSignal, watcher: unknown): void {
  const subscriptions = bySignal.get(signal);
  const subscription = subscriptions?.get(watcher);
  if (subscription === undefined) return;
  subscriptions?.delete(watcher);
  unsubscribeFromSignal(subscription);
}
