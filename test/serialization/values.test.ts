import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import {
  deserialize,
  pack,
  serialize,
  unpack,
  movableIn,
  sizeOf,
} from '../../src/serialization/index.js';

afterEach(() => vi.unstubAllGlobals());

const ways = {
  text: (value, subject = 'value') => deserialize(serialize(value, subject)),
  packet: (value, subject = 'value') => unpack(structuredClone(pack(value, subject))),
};

describe.each(Object.entries(ways))('a value copied as %s', (_, copy) => {
  it.each([
    [undefined],
    [null],
    [NaN],
    [-0],
    [2n ** 80n],
    ['\ud800 </script> \u2028'],
    [{ missing: undefined }],
    [new Date(5)],
    [/a/gi],
    [new URL('https://example.com/a')],
    [new Map([[{ key: 1 }, new Set([1n])]])],
    [Buffer.from('bytes')],
    [Buffer.alloc(0)],
    [new Float64Array([1.5, 2.5, 3.5]).subarray(1)],
    [new Uint8Array([1, 2]).buffer],
    [new DataView(new Uint8Array([1, 2, 3]).buffer, 1)],
  ])('keeps %o', (value) => {
    expect(copy(value)).toStrictEqual(value);
  });

  it('keeps what JSON would change, inside data that is otherwise plain', () => {
    const bare = Object.assign(Object.create(null), { a: 1 });
    for (const odd of [-0, NaN, Infinity, undefined, Array(2), bare, { toJSON: 1 }, Object(1)]) {
      expect(copy({ list: [1, 'a', null, true, odd] })).toStrictEqual({
        list: [1, 'a', null, true, odd],
      });
    }
    const shared = { a: 1 };
    const [first, second] = copy([shared, shared]);
    expect(first).toBe(second);
  });

  it('keeps any mix of those', () => {
    const values = fc.anything({
      key: fc.string().filter((key) => key !== '__proto__'),
      withBigInt: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withTypedArray: true,
      withSparseArray: true,
    });
    fc.assert(
      fc.property(values, (value) => void expect(copy(value)).toEqual(value)),
      { seed: 5, numRuns: 300 },
    );
  });

  it('keeps cycles and shared references', () => {
    const bytes = Buffer.from('a');
    const value = { first: bytes, second: bytes, self: undefined };
    value.self = value;
    const copied = copy(value);
    expect(copied.self).toBe(copied);
    expect(copied.first).toBe(copied.second);
  });

  it('leaves behind the bytes that a view does not show', () => {
    expect(copy(new Uint8Array(1000).subarray(10, 12)).buffer.byteLength).toBe(2);
    expect(copy(Buffer.from('pooled')).buffer.byteLength).toBe(6);
  });

  it.each([
    [{ user: { save() {} } }, 'input.user.save cannot be copied: it is a function.'],
    [[1, new (class Account {})()], 'input[1] cannot be copied: it is an Account.'],
    [new Map([['k', Symbol('s')]]), 'input.get("k") cannot be copied: it is Symbol(s).'],
    [{ later: Promise.resolve() }, 'input.later cannot be copied: it is a Promise.'],
    [JSON.parse('{"__proto__":1}'), 'it is an object with a key named __proto__.'],
    [{ [Symbol('s')]: 1 }, 'it is an object with a symbol for a key.'],
    [() => 1, 'input cannot be copied: it is a function.'],
  ])('names the path of what cannot cross: %#', (value, message) => {
    expect(() => copy(value, 'input')).toThrow(message);
    expect(() => copy(value, 'input')).toThrow(TypeError);
  });

  it('gives the cause when a getter throws', () => {
    const value = {
      get broken() {
        throw new Error('no');
      },
    };
    expect(() => copy(value)).toThrow('value cannot be copied (Error: no).');
  });
});

describe('text', () => {
  it('holds a number for what is attached, and still only the visible bytes', () => {
    const handle = () => 1;
    const text = serialize([handle, Buffer.from('hi')], 'value', (each) => each === handle && 1);
    expect(text).toBe(
      '[[1,3],["Attached",2],1,["Buffer",4],["Uint8Array",5],["ArrayBuffer","aGk="]]',
    );
    expect(deserialize(text, [handle])).toEqual([handle, Buffer.from('hi')]);
  });

  it('refuses shared memory, which would stop being shared', () => {
    const view = new Int32Array(new SharedArrayBuffer(4));
    expect(() => serialize({ view })).toThrow('value.view cannot be copied');
  });

  it.each(['', '{}', '[]', '[[', '[["Nope",1]]', '[["Error",1],5]', '[["Attached",1],1]'])(
    'says that %j is damaged',
    (text) => expect(() => deserialize(text)).toThrow(SyntaxError),
  );

  it('gives a Uint8Array for a Buffer where there is no Buffer class', () => {
    const text = serialize(Buffer.from([1]));
    const { from } = Buffer;
    // devalue chose its Base64 codec on loading, so `from` has to last until the bytes are decoded.
    vi.stubGlobal('Buffer', {
      from: (...args) => (vi.stubGlobal('Buffer', undefined), from(...args)),
    });
    const bytes = deserialize(text);
    vi.unstubAllGlobals();
    expect(bytes).toStrictEqual(new Uint8Array([1]));
  });
});

describe('a packet', () => {
  it('is a snapshot', () => {
    const value = { list: [1], bytes: new Uint8Array([1]) };
    const packet = pack(value, 'value');
    value.list[0] = value.bytes[0] = 2;
    expect(unpack(packet)).toEqual({ list: [1], bytes: new Uint8Array([1]) });
  });

  it('shares shared memory', () => {
    const view = new Int32Array(new SharedArrayBuffer(8), 4);
    unpack(structuredClone(pack({ view }, 'value'))).view[0] = 7;
    expect(view[0]).toBe(7);
  });

  it('copies what is transferred on a host that has no structuredClone', () => {
    vi.stubGlobal('structuredClone', undefined);
    const bytes = new Uint8Array([1, 2]);
    const packet = pack(bytes, 'value', [bytes.buffer]);
    bytes.fill(0);
    expect(unpack(packet)).toEqual(new Uint8Array([1, 2]));
  });

  it('takes what is transferred at once, and does not count it', () => {
    const moved = Buffer.alloc(1000, 1);
    const packet = pack({ moved, copied: new Uint8Array(200) }, 'value', [moved.buffer]);
    expect(moved.byteLength).toBe(0);
    expect(sizeOf(packet)).toBe(packet.text.length + 200);
    expect(unpack(structuredClone(packet, { transfer: movableIn(packet) }))).toStrictEqual({
      moved: Buffer.alloc(1000, 1),
      copied: new Uint8Array(200),
    });
  });
});
