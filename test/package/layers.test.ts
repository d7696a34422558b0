import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { root } from '../support/types.js';

/** The source files that a file imports. Outside the core, imports of types alone are left out. */
function importsOf(file: string) {
  const source = readFileSync(file, 'utf8');
  const compilerOptions = { module: ts.ModuleKind.ESNext, target: ts.ScriptTarget.ESNext };
  const isCore = file.startsWith(join(root, 'src', 'core'));
  const text = isCore ? source : ts.transpileModule(source, { compilerOptions }).outputText;
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => /^\..*\.js$/.test(fileName))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/js$/, 'ts')));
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
