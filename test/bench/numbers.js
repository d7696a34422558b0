// Most rows push the numbers below `size` through a trivial async function, and add up what comes out.
import assert from 'node:assert/strict';

export const work = async (item) => item;
export const total = (numbers) => numbers.reduce((sum, number) => sum + number, 0);
export const numbersBelow = (size) => Array.from({ length: size }, (_, index) => index);
export const defaultOf = async (name) => (await import(name)).default;
export const SIXTEEN = { concurrency: 16 };

/** A case from `prepare(items)`, which gives the function to time. That must return the items' total. */
export function summing(prepare) {
  return async (size) => {
    const items = numbersBelow(size);
    return { run: await prepare(items), check: (sum) => assert.equal(sum, total(items)) };
  };
}

/** As `summing`, from `prepare(size)`, for a function that must return `size`. */
export function counting(prepare) {
  return async (size) => ({
    run: await prepare(size),
    check: (count) => assert.equal(count, size),
  });
}
