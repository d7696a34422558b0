/**
 * Copies of values and errors, for other threads, other machines and stored records.
 *
 * The text is devalue's, with three types added: `Buffer`, `Error` and `Attached`. Records on disk
 * and in Redis hold it, so whatever was once written has to stay readable.
 */
export { isError } from './error-kinds.js';
export {
  isTextual,
  movableIn,
  pack,
  packError,
  sharesMemory,
  sizeOf,
  unpack,
  type Packet,
} from './packet.js';
export { TooLargeError } from './size-budget.js';
export { deserialize, serialize, serializeError } from './text.js';
export { ErrorSanitizer } from './error-sanitizer.js';
export { plainEntriesOf } from './plain-text.js';
