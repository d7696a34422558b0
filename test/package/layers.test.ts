import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { root } from '../support/types.js';

/** The source files that a file needs at run time. Imports of types alone are erased first. */
function importsOf(file: string) {
  const { outputText } = ts.transpileModule(readFileSync(file, 'utf8'), {
    compilerOptions: { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ESNext },
  });
  return [...outputText.matchAll(/^(?:import|export) (?:.* from )?'(\..*)\.js';/gm)].map(
    ([, path]) => join(dirname(file), `${path}.ts`),
  );
}

it('has no cycle of imports', () => {
  const cleared = new Set<string>();
  const visit = (file: string, trail: string[]) => {
    if (cleared.has(file)) return;
    expect(trail).not.toContain(relative(root, file));
    for (const next of importsOf(file)) visit(next, [...trail, relative(root, file)]);
    cleared.add(file);
  };
  visit(join(root, 'src/index.ts'), []);
  expect(cleared.size).toBeGreaterThan(50);
  for (const path of readdirSync(join(root, 'src'), { recursive: true })) {
    if (path.endsWith('.ts')) visit(join(root, 'src', path), []);
  }
});
