import { Task } from 'taskloom';

export const boom = new Error('boom');
export const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);
export const same = <T>(item: T) => item;
export const forever = new Promise<never>(() => undefined);

/** A source of 0, 1, 2… that records how it was used. */
export function counter(count = Infinity) {
  const source = {
    taken: 0,
    closed: false,
    *[Symbol.iterator]() {
      try {
        while (source.taken < count) yield source.taken++;
      } finally {
        source.closed = true;
      }
    },
  };
  return source;
}

/** Counts the bodies that are live in `work`. */
export function meter() {
  const meter = {
    live: 0,
    peak: 0,
    started: [] as unknown[],
    async work<T>(item: T, ms: number, signal?: AbortSignal) {
      meter.started.push(item);
      meter.peak = Math.max(meter.peak, ++meter.live);
      try {
        await Task.delay(ms, { signal });
        return item;
      } finally {
        meter.live--;
      }
    },
  };
  return meter;
}

/** A body that gives its item back, but throws for those listed. */
export function failingOn(...bad: unknown[]) {
  return <T>(item: T) => {
    if (bad.includes(item)) throw new Error(`bad ${item}`);
    return item;
  };
}

export const messagesOf = (error: AggregateError) => error.errors.map(({ message }) => message);
