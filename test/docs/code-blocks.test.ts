// A ```ts block is compiled and run; ```ts no-run is only compiled. One that begins with
// "// file: name.ts" is written under that name, for the page's other blocks to import.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { linkedProject, run, write } from '../support/consumer.js';
import { root, typeErrorsIn } from '../support/types.js';
import { pages } from './pages.js';

const project = linkedProject();
afterAll(() => rmSync(project, { recursive: true }));

const examples = pages.flatMap(({ path, blocks }) =>
  blocks
    .filter(({ label }) => /^ts\b/.test(label))
    .map(({ label, code, line }) => {
      const name = /^\/\/ file: ([\w.-]+)/.exec(code)?.[1];
      const folder = join(project, path);
      const file = write(join(folder, name ?? `line-${line}.ts`), code);
      return { place: `${path}:${line}`, folder, file, runs: label === 'ts' && !name };
    }),
);

it('has no code block in a language that would escape these checks', () => {
  const known = ['ts', 'ts no-run', 'sh', 'text', 'json', 'mermaid'];
  // test/apps/guide.test.ts builds and runs these.
  const components = ['tsx', 'vue', 'svelte', 'typescript'];
  const isChecked = (path, label) =>
    known.includes(label) || (path.endsWith('apps.md') && components.includes(label));
  const strays = pages.flatMap(({ path, blocks }) =>
    blocks.filter(({ label }) => !isChecked(path, label)).map(({ line }) => `${path}:${line}`),
  );
  expect(strays).toEqual([]);
});

it('compiles every example strictly', { timeout: 180_000 }, () => {
  const files = examples.map(({ file }) => file);
  expect(files.length).toBeGreaterThan(0);
  expect(typeErrorsIn(files)).toEqual([]);
});

it('compiles every example of the reference strictly', { timeout: 180_000 }, () => {
  const sources = readdirSync(join(root, 'src'), { recursive: true }).filter((path) =>
    path.endsWith('.ts'),
  );
  const files = sources.flatMap((path) => {
    const blocks = readFileSync(join(root, 'src', path), 'utf8').matchAll(
      /^ *\* ```ts\n([^]*?)^ *\* ```$/gm,
    );
    return [...blocks].map(([, code], at) =>
      write(
        join(project, 'reference', path, `${at}.ts`),
        `${code.replace(/^ *\* ?/gm, '')}export {};`,
      ),
    );
  });
  expect(files.length).toBeGreaterThan(20);
  expect(typeErrorsIn(files)).toEqual([]);
});

it.each(examples.filter(({ runs }) => runs))('runs $place', async ({ file, folder }) => {
  const { stderr } = await run(process.execPath, ['--import', 'tsx', file], folder, 50_000);
  expect(stderr).not.toMatch(/nothing observed|Warning/);
});
