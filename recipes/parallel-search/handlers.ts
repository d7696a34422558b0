import type { HandlerContext } from 'taskloom';

const NUMBERS_BETWEEN_LOOKS = 20_000;

/** Every `step`th number from `first`, up to but not including `below`. */
export interface Stripe {
  first: number;
  step: number;
  below: number;
}

export interface Finding {
  /** The number with the longest chain so far. */
  start: number;
  steps: number;
  tried: number;
}

function collatzSteps(start: number): number {
  let steps = 0;
  for (let n = start; n !== 1; steps++) {
    n = n % 2 === 0 ? n / 2 : 3 * n + 1;
    if (n > Number.MAX_SAFE_INTEGER) return largeCollatzSteps(start);
  }
  return steps;
}

// A few chains climb past what a double holds exactly.
function largeCollatzSteps(start: number): number {
  let steps = 0;
  for (let n = BigInt(start); n !== 1n; steps++) n = n % 2n === 0n ? n / 2n : 3n * n + 1n;
  return steps;
}

/** Never yields, and still sees a cancel. It then returns, so the task succeeds with what it has. */
export function search(stripe: Stripe, { signal, report }: HandlerContext<Finding>): Finding {
  const best: Finding = { start: 1, steps: 0, tried: 0 };
  for (let start = stripe.first; start < stripe.below; start += stripe.step) {
    const steps = collatzSteps(start);
    if (steps > best.steps) Object.assign(best, { start, steps });
    if (++best.tried % NUMBERS_BETWEEN_LOOKS !== 0) continue;
    report(best);
    if (signal.aborted) break;
  }
  return best;
}
