import assert from 'node:assert/strict';
import { gzipSync } from 'node:zlib';
import { bundle } from '../../support/bundle.js';

const TASK = "export { Task } from 'taskloom';";
const RUNNER = "export { Task, TaskRunner } from 'taskloom';";

const sizeOf = async (source) => gzipSync(await bundle(source, ['react']), { level: 9 }).length;

const growth = (from, to) => () => ({
  async run() {
    const bytes = (await sizeOf(to)) - (await sizeOf(from));
    return { figure: bytes, result: bytes };
  },
  check: (bytes) => assert.ok(bytes > 0),
});

export default {
  title: 'What the three hooks add to a bundle of Task and TaskRunner',
  unit: 'bytes gzipped',
  target: { most: 3000 },
  cases: {
    taskloom: growth(RUNNER, `${RUNNER} export * from 'taskloom/react';`),
    'TaskRunner, added to Task': growth(TASK, RUNNER),
  },
};
