// Each component in docs/apps.md is compiled by its own framework, and driven in a browser.
import { once } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { build } from 'esbuild';
import ts from 'typescript';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { TaskRunner } from 'taskloom';
import { pages } from '../docs/pages.js';
import { describeInChromium } from '../support/browser.js';
import { linkedProject, write } from '../support/consumer.js';
import { describeWithPackages } from '../support/programs.js';
import { typeErrorsIn } from '../support/types.js';
import { requireFor } from './react-support.js';

const require = requireFor(18);
const { blocks } = pages.find(({ path }) => path.endsWith('apps.md'));

/** By a block's label: its file's ending, its compiler, and the code that mounts and unmounts it. */
const frameworks = {
  tsx: {
    ending: 'tsx',
    mount: `import { StrictMode } from 'react';
      import { createRoot } from 'react-dom/client';
      const root = createRoot(document.querySelector('app-search'));
      root.render(<StrictMode><Search /></StrictMode>);
      window.unmount = () => root.unmount();`,
  },
  vue: {
    ending: 'js',
    compile(code) {
      const { compileScript, parse } = require('vue/compiler-sfc');
      return compileScript(parse(code).descriptor, { id: 'search', inlineTemplate: true }).content;
    },
    mount: `import { createApp } from 'vue';
      const app = createApp(Search);
      app.mount('app-search');
      window.unmount = () => app.unmount();`,
  },
  svelte: {
    ending: 'js',
    compile: (code) => require('svelte/compiler').compile(code, {}).js.code,
    mount: `import { mount, unmount } from 'svelte';
      const app = mount(Search, { target: document.querySelector('app-search') });
      window.unmount = () => unmount(app);`,
  },
  typescript: {
    ending: 'ts',
    first: `import '@angular/compiler';`,
    mount: `import { provideZonelessChangeDetection } from '@angular/core';
      import { bootstrapApplication } from '@angular/platform-browser';
      const app = await bootstrapApplication(Search, { providers: [provideZonelessChangeDetection()] });
      window.unmount = () => app.destroy();`,
  },
};
const examples = blocks.filter(({ label }) => label in frameworks);

describeWithPackages('apps', 'the components of the apps guide', () => {
  let project;
  const fileOf = ({ label, line }) => join(project, `line-${line}.${frameworks[label].ending}`);

  beforeAll(() => {
    project = linkedProject();
    for (const name of ['vue', 'svelte', '@angular']) {
      symlinkSync(
        join(import.meta.dirname, 'node_modules', name),
        join(project, 'node_modules', name),
      );
    }
    write(
      join(project, 'find-cities.ts'),
      blocks.find(({ code }) => code.startsWith('// file')).code,
    );
    for (const example of examples) {
      write(fileOf(example), frameworks[example.label].compile?.(example.code) ?? example.code);
    }
  });
  afterAll(() => rmSync(project, { recursive: true }));

  it('cover every framework, and those in TypeScript compile strictly', () => {
    expect(new Set(examples.map(({ label }) => label))).toEqual(new Set(Object.keys(frameworks)));
    const files = examples.map(fileOf).filter((file) => /tsx?$/.test(file));
    expect(typeErrorsIn(files, { jsx: ts.JsxEmit.ReactJSX, experimentalDecorators: true })).toEqual(
      [],
    );
  });

  it("can keep a runner, and its tasks, in Vue's deep state", async () => {
    const { reactive } = require('vue');
    const data = reactive({ runner: new TaskRunner((n) => n * 2, { policy: 'join' }), task: null });
    data.task = data.runner.run(2);
    expect([await data.task, data.runner.state.result]).toEqual([4, 4]);
  });

  /** Serves an example. A search for "slow" is never answered, and one for "bad" fails. */
  async function serve(example) {
    const { first = '', mount } = frameworks[example.label];
    const contents = `${first}\nimport Search from ${JSON.stringify(fileOf(example))};\n${mount}`;
    const { outputFiles } = await build({
      stdin: { contents, loader: 'tsx', resolveDir: project },
      tsconfigRaw: { compilerOptions: { experimentalDecorators: true, jsx: 'react-jsx' } },
      bundle: true,
      format: 'esm',
      write: false,
    });
    const slow = [];
    const server = createServer((request, response) => {
      const { pathname, searchParams } = new URL(request.url, 'http://localhost');
      const query = searchParams.get('query');
      const send = (type, body) => response.setHeader('Content-Type', `text/${type}`).end(body);
      if (pathname === '/app.js') send('javascript', outputFiles[0].text);
      else if (query === null)
        send('html', '<app-search></app-search><script type="module" src="/app.js"></script>');
      else if (query === 'slow') slow.push(response);
      else response.writeHead(query === 'bad' ? 500 : 200).end(JSON.stringify([query, 'more']));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close().closeAllConnections());
    const slowCalls = () => slow.map(({ closed }) => (closed ? 'aborted' : 'open')).join();
    return { url: `http://127.0.0.1:${server.address().port}/`, slowCalls };
  }

  describeInChromium('as they run', (openPage) => {
    it.each(examples)(
      'the $label block at line $line searches, switches and cancels',
      async (example) => {
        const { url, slowCalls } = await serve(example);
        const page = await openPage(url);
        const polled = () => expect.poll(slowCalls, { timeout: 20_000 });
        async function search(query, shown) {
          await page.locator('input').fill(query);
          await page.getByText(shown, { exact: true }).waitFor();
        }
        await search('slow', 'running');
        await polled().toBe('open');
        await search('lisbon', 'lisbon, more');
        await search('bad', 'faulted');
        await search('slow', 'running');
        await polled().toBe('aborted,open');
        await page.evaluate('unmount()');
        await polled().toBe('aborted,aborted');
      },
    );
  });
});
