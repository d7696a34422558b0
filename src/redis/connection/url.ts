import type { RedisOptions } from 'ioredis';

const NUMERIC_OPTION = /^(family|keepAlive)$|Timeout$/;

/**
 * The ioredis options that a URL stands for, or `undefined` if it is no Redis URL. ioredis reads
 * URLs too, but it turns TLS on only for a lower-case scheme, and lets a query undo any setting.
 */
export function parseRedisUrl(text: string): RedisOptions | undefined {
  if (!/^rediss?:\/\//i.test(text)) return undefined;
  try {
    const { protocol, hostname, port, username, password, pathname, searchParams } = new URL(text);
    if (hostname === '') return undefined;
    return {
      ...Object.fromEntries([...searchParams].map(toOption)),
      host: hostname.replace(/^\[|\]$/g, ''),
      ...(port && { port: Number(port) }),
      ...((username || password) && {
        username: decodeURIComponent(username),
        password: decodeURIComponent(password),
      }),
      ...(pathname.length > 1 && { db: parseInt(pathname.slice(1), 10) }),
      ...(protocol === 'rediss:' && { tls: {} }),
    };
  } catch {
    return undefined;
  }
}

// Node would throw on a time-out that is text, and from where nobody can catch it.
function toOption([name, text]: [string, string]): [string, string | number] {
  if (!NUMERIC_OPTION.test(name)) return [name, text];
  if (!/^\d*$/.test(text)) throw new TypeError(`${name} is no number.`);
  return [name, Number(text)];
}
