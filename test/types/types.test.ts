import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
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
  const recipes = ['.ts', '.tsx'].flatMap((ending) => filesIn(join(root, 'recipes'), ending));
  expect(typeErrorsIn([...expectations, ...recipes], { jsx: ts.JsxEmit.ReactJSX })).toEqual([]);
}, 180_000);
