const given = new Set<string>();

/** Warns through the host, the first time that `key` is seen. */
export function warnOnce(key: string, message: string): void {
  if (given.has(key)) return;
  given.add(key);
  warn(message);
}

export function warn(message: string): void {
  console.warn(`taskloom: ${message}`);
}
