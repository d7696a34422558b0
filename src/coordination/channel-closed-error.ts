/**
 * The fault of a send to a closed channel, and of a receive from one that is closed and empty. If
 * the channel was closed with an error, a sender finds it in `cause`.
 */
export class ChannelClosedError extends Error {
  /** Always `'ChannelClosedError'`. */
  override readonly name = 'ChannelClosedError';
}
