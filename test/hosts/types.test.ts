import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { typeErrorsIn } from '../support/types.js';
import { projectWith, SLOW } from './project.js';

const PORTABLE = ['taskloom', 'taskloom/testing', 'taskloom/react', 'taskloom/browser'];

it.each(['dom', 'webworker'])(
  'the entry points for browsers compile with the %s library, and no other types',
  SLOW,
  (lib) => {
    const main = PORTABLE.map((name, at) => `export * as entry${at} from '${name}';`).join('\n');
    const file = join(projectWith({ 'main.ts': main }, false), 'main.ts');
    const errors = typeErrorsIn([file], {
      types: [],
      lib: ['lib.es2022.d.ts', `lib.${lib}.d.ts`],
      skipLibCheck: false,
      skipDefaultLibCheck: true,
      // Following the links would lead into the checkout, which has Node's types.
      preserveSymlinks: true,
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
    });
    expect(errors).toEqual([]);
  },
);

it('has the same types for import and require', SLOW, () => {
  const folder = projectWith(
    {
      'library.cts': `
        import { type Mutex, Task } from 'taskloom';
        export const lock = (mutex: Mutex) => mutex.run(() => Task.run(() => 1));`,
      'main.mts': `
        import { Mutex, type Task } from 'taskloom';
        import { lock } from './library.cjs';
        export const task: Task<number> = lock(new Mutex());`,
    },
    false,
  );
  const errors = typeErrorsIn([join(folder, 'main.mts')], {
    types: [],
    lib: ['lib.es2022.d.ts', 'lib.dom.d.ts'],
    preserveSymlinks: true,
    module: ts.ModuleKind.Node16,
    moduleResolution: ts.ModuleResolutionKind.Node16,
  });
  expect(errors).toEqual([]);
});
