import type { RedisOptions } from 'ioredis';

/**
 * The ioredis options that a URL stands for, or `undefined` if it is no Redis URL. ioredis reads
 * URLs too, but it turns TLS on only for a lower-case scheme, and lets a query undo any setting.
 */
export function parseRedisUrl(text: string): RedisOptions | undefined {
  if (!/^rediss?:\/\//i.test(text)) return undefined;
  try {
    const { protocol, hostname, port, username, password, pathname, searchParams } = new URL(text);
    if (hostname === '') return undefined;
    const query: Record<string, string> = Object.fromEntries(searchParams);
    return {
      ...query,
      ...(query.family && { family: Number(query.family) }),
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
