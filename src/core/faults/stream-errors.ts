// Stored errors come back as these two classes too, so they live below `serialization`.

/**
 * The fault of a send to a closed channel, and of a receive from one that is closed and empty. If
 * the channel was closed with an error, a sender finds it in `cause`.
 */
export class ChannelClosedError extends Error {
  /** Always `'ChannelClosedError'`. */
  override readonly name = 'ChannelClosedError';
}

/** The fault of a pipeline whose Observable source, or `pipe`, outran its buffer. */
export class PipelineOverflowError extends Error {
  /** Always `'PipelineOverflowError'`. */
  override readonly name = 'PipelineOverflowError';
}
