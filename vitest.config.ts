import { join } from 'node:path';
import { defineConfig } from 'vitest/config';

const src: string = join(import.meta.dirname, 'src');

export default defineConfig({
  resolve: {
    // Tests import the package by name and get the source. Programs that they start get the build.
    alias: [
      { find: /^taskloom$/, replacement: join(src, 'index.ts') },
      { find: /^taskloom\/(\w+)$/, replacement: join(src, '$1/public.ts') },
    ],
  },
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: ['test/support/setup.ts'],
    execArgv: ['--expose-gc'],
    // The default leaves a core free, which on a small machine doubles the time.
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 60_000,
    coverage: {
      include: ['src/**/*.ts'],
      // The page is tested in Chromium, which this measure cannot see into.
      exclude: ['src/inspect/page/**'],
      reportOnFailure: true,
      thresholds: { lines: 95, branches: 90 },
      reporter: ['text-summary', 'html'],
    },
  },
});
