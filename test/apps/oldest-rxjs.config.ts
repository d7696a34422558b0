import { join } from 'node:path';
import { mergeConfig } from 'vitest/config';
import base from '../../vitest.config.js';

const oldest = join(import.meta.dirname, 'node_modules/rxjs-oldest/dist/cjs');

export default mergeConfig(base, {
  resolve: { alias: [{ find: /^rxjs(\/\w+)?$/, replacement: `${oldest}$1/index.js` }] },
  test: { setupFiles: [join(import.meta.dirname, 'oldest-rxjs.setup.ts')] },
});
