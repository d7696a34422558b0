import { isUtf8 } from 'node:buffer';
import { getSystemErrorMap } from 'node:util';

const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r' };

/** The line that `sha256sum` prints. A backslash in front says that the name holds escapes. */
export function checksumLine(digest: string, path: Buffer): Buffer {
  // Latin-1 maps each byte to one character and back, whatever the name's encoding is.
  const name = path.toString('latin1');
  const escaped = name.replace(/[\\\n\r]/g, (character) => ESCAPES[character] ?? character);
  return Buffer.from(`${escaped === name ? '' : '\\'}${digest}  ${escaped}\n`, 'latin1');
}

/** One line that names a path and what is wrong with it, and cannot control a terminal. */
export function complaint(path: Buffer, error: unknown): string {
  const { errno = 0, message } = error as NodeJS.ErrnoException;
  // Node's own message would repeat the path, unescaped.
  const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
  return `checksum-tree: ${showPath(path)}: ${reason}\n`;
}

function showPath(path: Buffer): string {
  if (path.length === 0) return "''";
  const encoding = isUtf8(path) ? 'utf8' : 'latin1';
  const unsafe = encoding === 'utf8' ? /[\\\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]/gu : /\\|[^ -~]/g;
  const escape = (character: string): string =>
    ESCAPES[character] ?? Buffer.from(character, encoding).toString('hex').replace(/../g, '\\x$&');
  return path.toString(encoding).replace(unsafe, escape);
}

export function showBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  const unit = ['B', 'kB', 'MB', 'GB', 'TB'][power];
  return `${(bytes / 1000 ** power).toFixed(power === 0 ? 0 : 1)} ${unit}`;
}

export function showFiles(count: number): string {
  return `${count.toLocaleString('en')} ${count === 1 ? 'file' : 'files'}`;
}
