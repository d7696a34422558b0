import { defineConfig } from 'tsup';

const subpaths: string[] = ['node', 'bullmq', 'testing', 'inspect', 'otel'];

export default defineConfig({
  entry: {
    index: 'src/index.ts',
    ...Object.fromEntries(subpaths.map((name) => [name, `src/${name}/public.ts`])),
  },
  format: ['esm', 'cjs'],
  target: 'es2022',
  dts: true,
  clean: true,
  // Together these give every entry point the same copy of the core, in CommonJS too.
  splitting: true,
  treeshake: true,
  removeNodeProtocol: false,
});
