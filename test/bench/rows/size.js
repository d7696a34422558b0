import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { bundle } from '../../support/bundle.js';

const measured = (source, external) => () => ({
  async run() {
    const code = await bundle(source, external);
    return { figure: gzipSync(code, { level: 9 }).length, result: code };
  },
  check: (code) => assert.match(code, /export\{/),
});

export default {
  title: 'A minified browser bundle',
  unit: 'bytes gzipped',
  cases: {
    'Task, with its peers': measured("export { Task } from 'taskloom';"),
    'Task, without its peers': measured("export { Task } from 'taskloom';", ['rxjs', 'xstate']),
    'everything, with its peers': measured("export * from 'taskloom';"),
  },
};
