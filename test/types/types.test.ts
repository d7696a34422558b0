import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { root, typeErrorsIn } from '../support/types.js';

function filesIn(folder: string, ending: string) {
  return readdirSync(folder, { recursive: true })
    .filter((path) => path.endsWith(ending) && !path.includes('node_modules'))
    .map((path) => join(folder, path));
}

it('infers what the .types.ts files expect, and compiles the recipes', () => {
  const expectations = filesIn(import.meta.dirname, '.types.ts');
  expect(expectations.length).toBeGreaterThan(0);
  expect(typeErrorsIn([...expectations, ...filesIn(join(root, 'recipes'), '.ts')])).toEqual([]);
}, 180_000);
