// Redis 6 quotes the error of a command inside a script, after a dash. Later versions put it first.
function hasCode({ message }: Error, codes: string): boolean {
  return new RegExp(`(^|: -)(${codes})\\b`).test(message);
}

/** Redis answered with an error, as opposed to not answering. */
export function isRefusal({ name }: Error): boolean {
  return name === 'ReplyError';
}

/** After a refused database number, ioredis would carry on in database 0. */
export function isLoginRefusal({ message }: Error): boolean {
  return /(^|Last error: )(WRONGPASS|NOAUTH|ERR DB index|ERR invalid password)/.test(message);
}

/** The server was the primary once, and its connections stayed open when it was demoted. */
export function isFromReplica(error: Error): boolean {
  return hasCode(error, 'READONLY|MASTERDOWN');
}

/** The server is a node of a Cluster, and does not hold the keys, or could not hold them all. */
export function isFromWrongNode(error: Error): boolean {
  return hasCode(error, 'MOVED|CROSSSLOT') || error.message.includes('non local key');
}

/** The same command may well work in a moment. An `AbortError` is a pipeline that was cut short. */
export function isTransient(error: Error): boolean {
  return (
    error.name === 'AbortError' ||
    error.message === 'Connection is closed.' ||
    isFromReplica(error) ||
    hasCode(error, 'BUSY|LOADING|NOREPLICAS|TRYAGAIN|ASK|CLUSTERDOWN')
  );
}
