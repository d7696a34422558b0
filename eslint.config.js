import { builtinModules } from 'node:module';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// A folder may import only those before it, and only through their index.ts. So there are no cycles.
const portable = [
  'containers',
  'core',
  'schedulers',
  'coordination',
  'operators',
  'runner',
  'pipeline',
  'xstate',
  'supervision',
  'serialization',
  'workflow',
  'executors',
  'hosting',
  'pool',
  'testing',
  'react',
  'browser',
];
const layers = [
  ...portable,
  'node',
  'redis',
  'bullmq',
  'sql',
  'sqlite',
  'postgres',
  'inspect',
  'otel',
  'cli',
];

function boundaryOf(folder) {
  const at = layers.indexOf(folder);
  const inside = (folders, rest) => `^(\\.\\./)+(${folders.join('|')})/${rest}`;
  const patterns = [
    { regex: '^taskloom', message: 'Import the folder, not the package.' },
    at < layers.length - 1 && {
      regex: inside(layers.slice(at + 1), ''),
      message: `${folder}/ may import only the folders below it.`,
    },
    at > 0 && {
      regex: inside(layers.slice(0, at), '(?!index\\.js$)'),
      message: 'Use another folder through its index.ts.',
    },
    portable.includes(folder) && {
      regex: `^(node:.*|${builtinModules.join('|')})$`,
      message: `${folder}/ also runs in browsers.`,
    },
  ];
  return {
    files: [`src/${folder}/**/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns: patterns.filter(Boolean) }] },
  };
}

export default defineConfig(
  { ignores: ['dist', 'coverage', 'docs/reference', '**/dist'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: { ...globals.node, ...globals.browser } },
    rules: {
      eqeqeq: 'error',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_' },
      ],
    },
  },
  {
    files: ['src/**/*.ts', 'recipes/**/*.{ts,tsx}'],
    rules: {
      '@typescript-eslint/consistent-type-imports': ['error', { disallowTypeAnnotations: false }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
  { files: ['**/*.cjs'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  layers.map(boundaryOf),
);
