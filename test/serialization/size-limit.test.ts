import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  deserialize,
  pack,
  serialize,
  serializeError,
  sizeOf,
  TooLargeError,
} from '../../src/serialization/index.js';

const LIMIT = 100_000;
const ways = {
  serialize: (value: unknown, limit: number) => serialize(value, 'input', undefined, limit).length,
  pack: (value: unknown, limit: number) => sizeOf(pack(value, 'input', [], limit)),
};
const items = {
  zeros: () => 0,
  nothings: () => undefined,
  fractions: (n: number) => n / 7,
  strings: (n: number) => `row ${n}`,
  rows: (id: number) => ({ id, note: 'the same' }),
  dates: (n: number) => new Date(n),
  maps: (n: number) => new Map([[n, new Set([n])]]),
  bytes: () => Buffer.from('bytes'),
};

for (const [way, measure] of Object.entries(ways)) {
  it.each(Object.entries(items))(`${way} stops before the end of far too many %s`, (_, item) => {
    let hasReachedEnd = false;
    const list = Array.from({ length: 100_000 }, (_, n) => item(n));
    const value = {
      list,
      get last() {
        return (hasReachedEnd = true);
      },
    };
    expect(() => measure(value, LIMIT)).toThrow(TooLargeError);
    expect(hasReachedEnd).toBe(false);
  });

  it(`${way} refuses one huge string or array of bytes`, () => {
    for (const huge of ['x'.repeat(1e6), new Uint8Array(1e6), new ArrayBuffer(1e6)]) {
      expect(() => measure({ huge }, LIMIT)).toThrow('input takes more than 100000 bytes.');
    }
  });

  it(`${way} never refuses a value that fits`, () => {
    const anything = fc.anything({
      withDate: true,
      withMap: true,
      withTypedArray: true,
      key: fc.constantFrom('a', 'bb'),
    });
    const property = fc.property(anything, (item) => {
      const value = [new Array(50_000).fill('repeated'), new Uint8Array(200_000), item, item];
      const size = measure(value, Infinity);
      expect(measure(value, size)).toBe(size);
    });
    fc.assert(property, { seed: 3, numRuns: 15 });
  });
}

it('writes a note for a thrown Proxy that has been revoked', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  expect(deserialize(serializeError(proxy))).toBe('[not copied: an object]');
  const error = deserialize(serializeError(new Error('outer', { cause: proxy })));
  expect(error).toMatchObject({ message: 'outer', cause: '[not copied: an object]' });
});
