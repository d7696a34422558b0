import { atomically } from '../lifecycle/propagation.js';
import { listenForAbort } from '../runtime/host.js';
import { CancelRequest } from './request.js';

type OnAbort<Watcher> = (watcher: Watcher, request: CancelRequest) => void;

/** Everything that watches one signal, behind a single listener. */
class SignalWatch {
  readonly watchers = new Map<unknown, OnAbort<never>>();
  request: CancelRequest | undefined = undefined;
  readonly listener: () => void;

  constructor(signal: AbortSignal) {
    this.listener = () => {
      // Anyone can dispatch an `abort` event; only the signal knows whether it is true.
      if (signal.aborted) atomically(tellWatchers, signal);
      else listenForAbort(signal, this.listener);
    };
  }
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
export function watchSignal<Watcher>(
  signal: AbortSignal,
  watcher: Watcher,
  onAbort: OnAbort<Watcher>,
): void {
  const watch = watchOf(signal);
  if (watch.watchers.size === 0) listenForAbort(signal, watch.listener);
  watch.watchers.set(watcher, onAbort);
}

export function unwatchSignal(signal: AbortSignal, watcher: unknown): void {
  const watch = watches.get(signal);
  if (watch?.watchers.delete(watcher) && watch.watchers.size === 0) {
    signal.removeEventListener('abort', watch.listener);
  }
}

function tellWatchers(signal: AbortSignal): void {
  const { watchers, listener } = watchOf(signal);
  const request = requestOf(signal);
  signal.removeEventListener('abort', listener);
  watchers.forEach((onAbort, watcher) => onAbort(watcher as never, request));
  watchers.clear();
}
