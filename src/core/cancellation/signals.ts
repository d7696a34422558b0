import { LinkedList, type Linked } from '../../containers/index.js';
import { atomically } from '../lifecycle/propagation.js';
import { listenForAbort } from '../runtime/host.js';
import { CancelRequest } from './request.js';

export type OnAbort<Watcher> = (watcher: Watcher, request: CancelRequest) => void;

/** One watcher's place among those of a signal. */
export interface SignalSubscription extends Linked<SignalSubscription> {
  readonly watch: SignalWatch;
  readonly watcher: unknown;
  readonly onAbort: OnAbort<never>;
}

/** Everything that watches one signal, behind a single listener. */
class SignalWatch {
  readonly subscriptions = new LinkedList<SignalSubscription>();
  request: CancelRequest | undefined = undefined;

  constructor(readonly signal: AbortSignal) {}

  readonly listener = (): void => {
    // Anyone can dispatch an `abort` event; only the signal knows whether it is true.
    if (this.signal.aborted) atomically(tellWatchers, this);
    else listenForAbort(this.signal, this.listener);
  };
}

const watches = new WeakMap<AbortSignal, SignalWatch>();

function watchOf(signal: AbortSignal): SignalWatch {
  let watch = watches.get(signal);
  if (watch === undefined) watches.set(signal, (watch = new SignalWatch(signal)));
  return watch;
}

/** The one request that stands for a signal that has aborted. */
export function requestOf(signal: AbortSignal): CancelRequest {
  return (watchOf(signal).request ??= new CancelRequest(signal.reason));
}

/** Calls `onAbort` when a signal that has not yet aborted does. It must not throw. */
export function subscribeToSignal<Watcher>(
  signal: AbortSignal,
  watcher: Watcher,
  onAbort: OnAbort<Watcher>,
): SignalSubscription {
  const watch = watchOf(signal);
  if (watch.subscriptions.size === 0) listenForAbort(signal, watch.listener);
  const subscription = { previous: undefined, next: undefined, watch, watcher, onAbort };
  watch.subscriptions.push(subscription);
  return subscription;
}

export function unsubscribeFromSignal(subscription: SignalSubscription): void {
  const { subscriptions, signal, listener } = subscription.watch;
  if (!subscriptions.has(subscription)) return;
  subscriptions.remove(subscription);
  if (subscriptions.size === 0) signal.removeEventListener('abort', listener);
}

function tellWatchers(watch: SignalWatch): void {
  const request = requestOf(watch.signal);
  watch.signal.removeEventListener('abort', watch.listener);
  for (let next; (next = watch.subscriptions.shift()) !== undefined;) {
    next.onAbort(next.watcher as never, request);
  }
}

/** Some hosts' signals, such as jsdom's, lack the method of this name. */
export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw signal.reason;
}
