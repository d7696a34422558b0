/** For an id, a name or a key. With its escapes, it has to fit an entry of a PostgreSQL index. */
export const MAX_ID_BYTES = 1024;
/** For an event or an input, once serialized. */
export const MAX_EVENT_BYTES = 1_048_576;
export const MAX_RECORD_BYTES = 8_388_608;
/** Events that wait for one run, held ones included. */
export const MAX_INBOX_EVENTS = 10_000;
/** Older entries of a run's history are deleted. */
export const MAX_HISTORY_ENTRIES = 10_000;
export const EVENTS_PER_READ = 100;
/** A host that has room claims a run well within this time of its falling due. */
export const OVERDUE_MS = 1000;

/** Whether `text` takes more than `maxBytes` as UTF-8. */
export function isTooLarge(text: string, maxBytes: number): boolean {
  // A UTF-16 code unit takes one to three bytes, so most texts need no counting.
  if (text.length * 3 <= maxBytes) return false;
  // Jest's jsdom has no TextEncoder.
  return text.length > maxBytes || new Blob([text]).size > maxBytes;
}

export function checkSize(call: string, subject: string, text: string, maxBytes: number): void {
  if (isTooLarge(text, maxBytes)) throw tooLarge(call, subject, maxBytes);
}

export function tooLarge(call: string, subject: string, maxBytes: number): RangeError {
  const fix =
    maxBytes === MAX_ID_BYTES
      ? 'Use a shorter one, such as a hash.'
      : 'Keep large data elsewhere, and pass a reference to it.';
  return new RangeError(
    `${call}: ${subject} is too large: the limit is ${maxBytes.toLocaleString('en')} bytes. ${fix}`,
  );
}
