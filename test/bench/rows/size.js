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
  title: 'A minified browser bundle of Task alone, with what it needs of its peers',
  unit: 'bytes gzipped',
  target: { most: 34_000 },
  cases: {
    taskloom: measured("export { Task } from 'taskloom';"),
    'Task, without its peers': measured("export { Task } from 'taskloom';", ['rxjs', 'xstate']),
    'everything, with its peers': measured("export * from 'taskloom';"),
  },
};
