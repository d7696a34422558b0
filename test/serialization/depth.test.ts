import { stringify } from 'devalue';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { deserialize, serialize } from '../../src/serialization/index.js';
import { plainEntriesOf } from '../../src/serialization/plain-text.js';

it('writes plain data as devalue does', () => {
  let written = 0;
  const property = fc.property(fc.object(), (part) => {
    const value = { part, again: part };
    const options = { isSpecial: undefined, firstIndex: 0, isEscaped: false };
    const text = plainEntriesOf(value, options);
    if (text === undefined) return;
    written++;
    expect(JSON.parse(`[${text}]`)).toEqual(JSON.parse(stringify(value)));
    expect(`"${plainEntriesOf(value, { ...options, isEscaped: true })}"`).toBe(
      JSON.stringify(text),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  expect(written).toBeGreaterThan(150);
});

it.each([
  ['objects', (inner) => ({ inner }), (outer) => outer.inner],
  [
    'bare objects',
    (inner) => Object.assign(Object.create(null), { inner }),
    (outer) => outer.inner,
  ],
  ['arrays', (inner) => [0, inner], (outer) => outer[1]],
  ['maps', (inner) => new Map([['inner', inner]]), (outer) => outer.get('inner')],
  ['sets', (inner) => new Set([inner]), (outer) => [...outer][0]],
])('copies %s nested deeper than the stack', (_, wrap, unwrap) => {
  const error = Object.assign(new RangeError('deep'), { tags: ['a'] });
  const core = [0, -0, NaN, undefined, -Infinity, 5n, new Date(1), Buffer.from('b'), error];
  let value: unknown = core;
  for (let depth = 0; depth < 12_000; depth++) value = wrap(value);
  let copy = deserialize(serialize(value));
  for (let depth = 0; depth < 12_000; depth++) copy = unwrap(copy);
  expect(copy).toStrictEqual(core);
});
