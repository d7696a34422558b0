import type { TimerOrder } from '../time-machine.js';

// Each run draws one of each. No single mix is likely to reach both a tight interleaving and an
// order in which one task gets far ahead of another.
const CHANCES_TO_END_SLICE = [0, 0.3, 0.7, 1, 1];
const CHANCES_OF_NEWEST = [0, 0, 0.6, 0.9];
const CHANCES_TO_OVERTAKE = [0.1, 0.5, 1];

/** Every choice of one run, drawn from its seed. */
export class Shuffle implements TimerOrder {
  private state: number;
  private readonly chanceToEndSlice: number;
  private readonly chanceOfNewest: number;
  private readonly chanceToOvertake: number;
  private sliceJustEnded = false;

  constructor(seed: number) {
    this.state = scramble(seed ^ scramble(Math.floor(seed / 2 ** 32)));
    this.chanceToEndSlice = this.oneOf(CHANCES_TO_END_SLICE);
    this.chanceOfNewest = this.oneOf(CHANCES_OF_NEWEST);
    this.chanceToOvertake = this.oneOf(CHANCES_TO_OVERTAKE);
  }

  /**
   * Which of `count` ready jobs goes next. With none the slice ends, so that promise reactions and
   * yields catch up and their jobs join the choice.
   */
  pick(count: number): number | undefined {
    this.sliceJustEnded = !this.sliceJustEnded && this.random() < this.chanceToEndSlice;
    if (this.sliceJustEnded) return undefined;
    return this.random() < this.chanceOfNewest ? count - 1 : this.below(count);
  }

  // An exponential gives a timer that has been passed over the same chance as a new one.
  nextRank(): number {
    return -Math.log(1 - this.random());
  }

  overtakes(): boolean {
    return this.random() < this.chanceToOvertake;
  }

  private oneOf(choices: readonly number[]): number {
    return choices[this.below(choices.length)] as number;
  }

  private below(count: number): number {
    return Math.floor(this.random() * count);
  }

  private random(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    return scramble(this.state) / 2 ** 32;
  }
}

// The finaliser of MurmurHash3, which makes neighbouring numbers unrelated.
function scramble(bits: number): number {
  let mixed = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (mixed ^ (mixed >>> 16)) >>> 0;
}
