import { showBytes, showFiles } from './format.js';

const WIDTH = 24;
const REDRAW_MS = 100;
const ERASE_LINE = '\r\x1b[K';

export interface Tally {
  hashed: number;
  bytes: number;
  /** How many files have been found so far. */
  found: number;
}

/** Keeps a bar on the last line of standard error, which must be a terminal, until disposed. */
export class ProgressBar implements Disposable {
  readonly #timer = setInterval(() => this.draw(), REDRAW_MS);

  constructor(private readonly tally: Tally) {}

  draw(): void {
    const { hashed, bytes, found } = this.tally;
    const total = Math.max(found, hashed);
    const share = hashed / Math.max(total, 1);
    const bar = '#'.repeat(Math.floor(share * WIDTH)).padEnd(WIDTH, '-');
    const counts = `${hashed.toLocaleString('en')} of ${showFiles(total)}, ${showBytes(bytes)}`;
    const line = `[${bar}] ${Math.floor(share * 100)}%  ${counts}`;
    // A line that wrapped could not be erased.
    const shown = line.slice(0, (process.stderr.columns || 80) - 1);
    // The cursor goes back, so that a line which a reader such as `head` prints covers the bar.
    process.stderr.write(`${ERASE_LINE}${shown}\r`);
  }

  erase(): void {
    process.stderr.write(ERASE_LINE);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    this.erase();
  }
}
