// A browser clones one string far quicker than any object. So a plain call and its result cross as
// text: a prefix, the value's JSON, a line break (which JSON never holds), and a label.
import { isObject } from '../core/index.js';
import { ReplyKind, type Reply, type Request } from '../pool/index.js';
import { isTextual, sizeOf, type Packet } from '../serialization/index.js';

const PREFIX = 'taskloom:';
/** A longer string is quicker to clone than to quote. */
const LONGEST_QUOTED = 256;

export function isTextMessage(data: unknown): data is string {
  return typeof data === 'string' && data.startsWith(PREFIX);
}

export function requestToText(request: Request): string | undefined {
  const isPlain = request[2] === undefined && request[3] === undefined;
  return isPlain ? join(request[1], request[0]) : undefined;
}

export function requestFromText(text: string): Request {
  const end = text.indexOf('\n');
  return [text.slice(end + 1), packetIn(text, end)];
}

export function replyToText(reply: Reply): string | undefined {
  return reply[0] === ReplyKind.Returned ? join(reply[1], reply[2] ?? '') : undefined;
}

export function replyFromText(text: string): Reply {
  const end = text.indexOf('\n');
  const ticket = text.slice(end + 1);
  return [ReplyKind.Returned, packetIn(text, end), ticket === '' ? undefined : Number(ticket)];
}

function join(packet: Packet, label: string | number): string | undefined {
  const json = jsonOf(packet);
  return json === undefined ? undefined : `${PREFIX}${json}\n${label}`;
}

/** Empty for the value `undefined`. There is none if JSON would change the value. */
function jsonOf(packet: Packet): string | undefined {
  if (packet === undefined) return '';
  if (isObject(packet)) return 'json' in packet ? packet.json : undefined;
  return sizeOf(packet) <= LONGEST_QUOTED && isTextual(packet) ? JSON.stringify(packet) : undefined;
}

function packetIn(text: string, end: number): Packet {
  return end === PREFIX.length ? undefined : { json: text.slice(PREFIX.length, end) };
}
