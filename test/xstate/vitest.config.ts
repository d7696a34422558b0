import { join } from 'node:path';
import { mergeConfig } from 'vitest/config';
import base from '../../vitest.config.js';

// The project's own tests, on the XState that XSTATE_PACKAGE names.
const xstate = join(import.meta.dirname, 'node_modules', process.env.XSTATE_PACKAGE);

export default mergeConfig(base, {
  resolve: { alias: [{ find: /^xstate$/, replacement: join(xstate, 'dist/xstate.cjs.mjs') }] },
  test: { maxWorkers: 1, isolate: false },
});
