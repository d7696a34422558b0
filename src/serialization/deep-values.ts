// devalue recurses, so how deep it can go depends on the stack, and one process could write what
// another cannot read. Its text is a flat table, in which a container lists the indexes of what it
// holds. These two functions handle the containers in a loop, and leave the rest to devalue.
import { isDenseArray, isPlainObject } from './plain-text.js';

type Entry = (string | number)[] | Record<string, number>;

/** A container's entry in the table, given a way to number what it holds. */
function entryOf(value: unknown, indexOf: (item: unknown) => number): Entry | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (isDenseArray(value)) return value.map(indexOf);
  if (value instanceof Set) return ['Set', ...[...value].map(indexOf)];
  if (value instanceof Map) return ['Map', ...[...value].flat().map(indexOf)];
  const isBare = Object.getPrototypeOf(value) === null;
  if (!isBare && !isPlainObject(value)) return undefined;
  const fields = Object.entries(value).map(([key, item]) => [key, indexOf(item)] as const);
  return isBare ? ['null', ...fields.flat()] : Object.fromEntries(fields);
}

export function writeDeep(root: unknown, write: (shallow: unknown) => string): string {
  const containers: unknown[] = [];
  const leaves: unknown[] = [];
  const reached = new Set<unknown>([root]);
  for (const value of reached) {
    const entry = entryOf(value, (item) => reached.add(item).size);
    (entry === undefined ? leaves : containers).push(value);
  }
  if (containers[0] !== root) return write(root);
  // A set holds -0 as 0, so it is always listed.
  const table: unknown[] = JSON.parse(write([-0, ...leaves]));
  const [negativeZero, ...leafIndexes] = table[0] as [number, ...number[]];
  const indexes = new Map(leaves.map((leaf, at) => [leaf, leafIndexes[at] as number]));
  containers.forEach((each, at) => indexes.set(each, at === 0 ? 0 : table.length + at - 1));
  const indexOf = (item: unknown): number =>
    Object.is(item, -0) ? negativeZero : (indexes.get(item) as number);
  for (const each of containers) table[indexOf(each)] = entryOf(each, indexOf);
  return JSON.stringify(table);
}

export function readDeep(text: string, read: (shallow: string) => unknown): unknown {
  const table: unknown[] = JSON.parse(text);
  // These are turned into something else as they are read, so they cannot be filled afterwards.
  const needed = new Set(table.map((entry) => (isRevived(entry) ? entry[1] : undefined)));
  const emptied = table.map((entry, at) => (needed.has(at) ? entry : emptyOf(entry)));
  // The root moves to the end. Its place goes to a list of every value, the constants included.
  const root = emptied.push(emptied[0]) - 1;
  emptied[0] = [root, ...[...table.keys()].slice(1), ...CONSTANTS];
  const values = read(JSON.stringify(emptied)) as unknown[];
  table.forEach((entry, at) => {
    if (emptied[at === 0 ? root : at] === entry) return;
    fill(values[at], entry as Entry, (index) => values.at(index as number));
  });
  return values[0];
}

/** The negative indexes of `-0`, the infinities, `NaN`, a hole and `undefined`. */
const CONSTANTS = [-6, -5, -4, -3, -2, -1];
const SPARSE = -7;
const HOLE = -2;

function isRevived(entry: unknown): entry is [string, number] {
  return Array.isArray(entry) && (entry[0] === 'Error' || entry[0] === 'Attached');
}

function emptyOf(entry: unknown): unknown {
  if (typeof entry !== 'object' || entry === null) return entry;
  if (!Array.isArray(entry)) return {};
  if (typeof entry[0] === 'string') return /^(Set|Map|null)$/.test(entry[0]) ? [entry[0]] : entry;
  return entry[0] === SPARSE || entry.includes(HOLE) ? entry : [];
}

function fill(target: unknown, entry: Entry, valueAt: (index: unknown) => unknown): void {
  const fields = target as Record<string, unknown>;
  if (!Array.isArray(entry)) {
    if (Object.hasOwn(entry, '__proto__')) throw new SyntaxError('A key is named __proto__');
    for (const [key, index] of Object.entries(entry)) fields[key] = valueAt(index);
  } else if (Array.isArray(target)) {
    for (const index of entry) target.push(valueAt(index));
  } else if (target instanceof Set) {
    for (const index of entry.slice(1)) target.add(valueAt(index));
  } else {
    for (let at = 1; at < entry.length; at += 2) {
      if (target instanceof Map) target.set(valueAt(entry[at]), valueAt(entry[at + 1]));
      else fields[entry[at] as string] = valueAt(entry[at + 1]);
    }
  }
}
