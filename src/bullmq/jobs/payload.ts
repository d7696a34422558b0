import { describeError, isInstance } from '../../core/index.js';
import { serialize, serializeError, TooLargeError } from '../../serialization/index.js';

export const DEFAULT_MAX_PAYLOAD_BYTES = 8_388_608;

/** An error this small always crosses, so that a low limit does not hide why a job failed. */
const SMALL_ERROR_BYTES = 65_536;
const LONGEST_SUMMARY = 1000;
const ADVICE = 'Store it elsewhere and pass a reference, or raise the limit.';
const MOST_BYTES_IN_A_UNIT = 3;

function fits(text: string, maxBytes: number): boolean {
  return text.length * MOST_BYTES_IN_A_UNIT <= maxBytes || Buffer.byteLength(text) <= maxBytes;
}

function tooLarge(subject: string, text: string, maxBytes: number): string {
  return `${subject} takes ${Buffer.byteLength(text)} bytes, but maxPayloadBytes is ${maxBytes}.`;
}

/** Throws a `TypeError` if the value cannot be copied, and a `RangeError` if it is too large. */
export function toPayload(value: unknown, subject: string, maxBytes: number): string {
  let text: string;
  try {
    text = serialize(value, subject, undefined, maxBytes);
  } catch (error) {
    if (!isInstance(error, TooLargeError)) throw error;
    throw new RangeError(
      `${subject} takes too many bytes: maxPayloadBytes is ${maxBytes}. ${ADVICE}`,
      { cause: error },
    );
  }
  return checkSize(text, subject, maxBytes);
}

/** For a value that BullMQ stores as JSON. It throws as `toPayload` does. */
export function checkJsonSize(value: unknown, subject: string, maxBytes: number): void {
  checkSize(JSON.stringify(value) ?? '', subject, maxBytes);
}

function checkSize(text: string, subject: string, maxBytes: number): string {
  if (fits(text, maxBytes)) return text;
  throw new RangeError(`${tooLarge(subject, text, maxBytes)} ${ADVICE}`);
}

/** Never throws. An error that is too large is replaced by one that quotes its beginning. */
export function toErrorPayload(thrown: unknown, maxBytes = SMALL_ERROR_BYTES): string {
  const text = serializeError(thrown);
  if (fits(text, Math.max(maxBytes, SMALL_ERROR_BYTES))) return text;
  const summary = describeError(thrown).slice(0, LONGEST_SUMMARY);
  return serializeError(new RangeError(`${tooLarge('An error', text, maxBytes)} ${summary}`));
}
