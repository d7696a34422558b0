import type { Endpoint } from './endpoint.js';
import { Subscription } from './subscription.js';

const REPLICA_CHOSEN = '+selected-slave';
const PRIMARY_CHANGED = '+switch-master';

interface FailoverListener {
  /** A replica is about to be promoted. What the old primary takes from then on is lost. */
  began(): void;
  ended(): void;
}

/**
 * Hears of failovers from each sentinel, if there are any. Sentinel demotes the old primary only
 * seconds later. ioredis's own `failoverDetector` hears only the end, and keeps an idle program alive.
 */
export function watchFailovers(endpoint: Endpoint, listener: FailoverListener): Subscription[] {
  const { name } = endpoint.settings;
  function onMessage(text: string, channel: string): void {
    if (channel === REPLICA_CHOSEN && text.includes(` @ ${name} `)) listener.began();
    if (channel === PRIMARY_CHANGED && text.startsWith(`${name} `)) listener.ended();
  }
  const channels = [REPLICA_CHOSEN, PRIMARY_CHANGED] as const;
  return endpoint.sentinels.map((sentinel) => new Subscription(sentinel, channels, { onMessage }));
}
