/** A value that is only this far past its limit is still finished, so that its size can be told. */
const LEEWAY = 65_536;
/** The length of a date as text. */
const DATE_SIZE = 24;

/** Copying was given up, because the value is far past its size limit. */
export class TooLargeError extends RangeError {}

/**
 * Counts the least room that the parts of a value take, as they are copied. This makes refusing a
 * huge value cost no more than refusing one that is just too large.
 */
export class SizeBudget {
  private left: number;

  constructor(
    private readonly subject: string,
    private readonly maxSize: number,
  ) {
    this.left = maxSize + LEEWAY;
  }

  /** Throws `TooLargeError` once the budget is used up. */
  spend(size: number): void {
    if ((this.left -= size) >= 0) return;
    throw new TooLargeError(`${this.subject} takes more than ${this.maxSize} bytes.`);
  }

  /** Spends the size of the value itself, without the values that it holds. */
  spendOn(value: unknown): void {
    if (typeof value === 'string') this.spend(value.length + 2);
    else if (typeof value !== 'object')
      this.spend(typeof value === 'number' ? `${value}`.length : 1);
    else if (value instanceof ArrayBuffer) this.spend(value.byteLength);
    else if (!ArrayBuffer.isView(value)) this.spend(value instanceof Date ? DATE_SIZE : 2);
    // A view's bytes are counted next, but only after they have been copied.
    else if (value.byteLength > this.left) this.spend(value.byteLength);
  }

  /** Spends the size of an array's slot, or of an object's key. */
  spendOnKey(key: string | number): void {
    this.spend(typeof key === 'string' ? key.length + 2 : 2);
  }
}
