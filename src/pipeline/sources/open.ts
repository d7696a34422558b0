import { describeValue, hasMethod, OBSERVABLE_KEY, toObservable } from '../../core/index.js';
import type { Open } from '../engine/outlet.js';
import type { Settings } from '../options.js';
import { AsyncSource } from './async-source.js';
import { OverflowBuffer } from './overflow-buffer.js';
import { readerOf } from './reader.js';
import { SyncSource } from './sync-source.js';

/** What a source is and how it is read. */
export interface SourceUse {
  /** The start of the message for a value that is not a source, up to "an iterable". */
  readonly demand: string;
  readonly settings: Settings;
  /** The source is a body's own code, so a stop waits for it however long it takes. */
  readonly isBody: boolean;
}

/** Checks that `source` can be read, and gives the way to start reading it. */
export function openerOf(source: unknown, { demand, settings, isBody }: SourceUse): Open {
  const reader = readerOf(source, demand);
  if (reader !== undefined) return (run, { wake }) => new AsyncSource(run, wake, reader, isBody);
  if (typeof source === 'string' || hasMethod(source, Symbol.iterator)) {
    return (run) => new SyncSource(run, source as Iterable<unknown>);
  }
  if (hasMethod(source, OBSERVABLE_KEY) || hasMethod(source, 'subscribe')) {
    const values = toObservable(source);
    settings.bufferOptions.isUnused = false;
    return (run, { wake }) => new OverflowBuffer(run, wake, settings).subscribeTo(values);
  }
  throw new TypeError(
    `${demand} an iterable, an async iterable, a stream or an Observable, but got ${describeValue(source)}.${fixFor(source)}`,
  );
}

function fixFor(source: unknown): string {
  if (hasMethod(source, 'then')) return ' Await it first.';
  return typeof source === 'function' ? ' Call it, and pass what it returns.' : '';
}
