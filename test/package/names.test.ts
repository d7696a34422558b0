import { expect, it } from 'vitest';
import manifest from '../../package.json' with { type: 'json' };
import { run } from '../support/consumer.js';

const entries = ['', ...Object.keys(manifest.typesVersions['*']).map((name) => `/${name}`)];

it.each([
  ['module', 'await import'],
  ['commonjs', 'require'],
])('gives each class and function of the %s build its own name', async (type, load) => {
  const loaded = entries.map((entry) => `...Object.entries(${load}('taskloom${entry}'))`);
  const program = `console.log(JSON.stringify([${loaded}]
    .filter(([, value]) => typeof value === 'function').map(([key, { name }]) => [key, name])));`;
  const { stdout } = await run(process.execPath, [`--input-type=${type}`, '-e', program]);
  const names = JSON.parse(stdout);
  expect(names).toContainEqual(['Task', 'Task']);
  expect(names.filter(([key, name]) => key !== name)).toEqual([]);
});
