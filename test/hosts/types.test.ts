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
