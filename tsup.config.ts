import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { createRequire } from 'node:module';
import { build, transformSync, type Plugin } from 'esbuild';
import { defineConfig } from 'tsup';
import { shareModules } from './.ci/share-modules.js';

const manifest: { version: string; typesVersions: { '*': object } } = JSON.parse(
  readFileSync('package.json', 'utf8'),
);
const subpaths: string[] = Object.keys(manifest.typesVersions['*']);
const entry: Record<string, string> = {
  index: 'src/index.ts',
  ...Object.fromEntries(subpaths.map((name) => [name, `src/${name}/public.ts`])),
};

// An entry for each part puts it in a chunk of its own. A bundler can then drop an unused part whole,
// without having to prove that its top-level constants are harmless.
const parts: Record<string, string> = Object.fromEntries(
  [
    'schedulers',
    'coordination',
    'operators',
    'runner',
    'pipeline',
    'supervision',
    'workflow',
    'hosting',
    'executors',
  ].map((name) => [`parts/${name}`, `src/${name}/public.ts`]),
);

const sharing: Plugin = shareModules(manifest.version);
const WORKER = 'src/node/workers/worker/main.ts';

// A user's bundler leaves dist/worker.js behind, so WorkerPool carries the same program as text. The
// file's first line lets it tell that file from a stranger's.
async function bundleWorker(): Promise<{ code: string; firstLine: string }> {
  const { outputFiles } = await build({
    entryPoints: [WORKER],
    bundle: true,
    platform: 'node',
    // Their ES modules can be tree-shaken.
    mainFields: ['module', 'main'],
    conditions: ['es2015', 'module'],
    alias: { rxjs: './node_modules/rxjs/dist/esm/index.js' },
    target: 'es2022',
    plugins: [sharing],
    write: false,
  });
  const { code } = transformSync(outputFiles[0].text, { minifyWhitespace: true });
  const hash = createHash('sha256').update(code).digest('hex').slice(0, 16);
  return {
    code: `${code}//# sourceURL=taskloom-worker.js`,
    firstLine: `// taskloom worker ${hash}\n`,
  };
}

const worker = await bundleWorker();
const embedWorker: Plugin = {
  name: 'embed-worker',
  setup({ onLoad }) {
    const contents = `export const embeddedWorker = ${JSON.stringify(worker)};`;
    onLoad({ filter: /embedded-worker\.ts$/ }, () => ({ contents }));
  },
};

// devalue looks for Node with care, but Next.js warns of `process.versions` in code built for the edge.
const hideNodeCheck: Plugin = {
  name: 'hide-node-check',
  setup({ onLoad }) {
    onLoad({ filter: /devalue[\\/]src[\\/]base64\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(
        'process.versions',
        'globalThis.process?.versions',
      ),
    }));
  },
};

async function finish(): Promise<void> {
  for (const path of ['dist/worker.js', 'dist/worker.cjs']) {
    writeFileSync(path, worker.firstLine + readFileSync(path, 'utf8'));
  }
  rmSync('dist/parts', { recursive: true });
  // Bundling drops a directive, and a server component must not be able to call the hooks.
  for (const file of ['dist/react.js', 'dist/react.cjs']) {
    writeFileSync(file, `'use client';\n${readFileSync(file, 'utf8')}`);
  }
  // devalue is bundled, as are parts of RxJS in the embedded worker. Their licences must go along.
  const notices = ['devalue/LICENSE', 'rxjs/LICENSE.txt'].map(
    (path) =>
      `This build includes code of ${dirname(path)}.\n\n${readFileSync(`node_modules/${path}`, 'utf8')}`,
  );
  writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices.join('\n\n'));
}

const TYPES = '.types';
// With the main entry in view, a project that imports only a subpath can still name `Task`.
const MAIN_IN_VIEW = "import type {} from 'taskloom';";

// With two sets, a `Task` from a CommonJS file would not be a `Task` to an ES module.
function keepOneSetOfTypes(): void {
  for (const file of readdirSync('dist')) if (file.endsWith('.d.ts')) rmSync(`dist/${file}`);
  for (const name of Object.keys(entry)) {
    writeFileSync(`dist/${name}.d.ts`, `${MAIN_IN_VIEW}\nexport * from './${name}.cjs';\n`);
  }
}

// Given the source, tsup would check all of it once for each entry point, which takes a minute.
// Joining declarations that are already written takes seconds.
function emitDeclarations(): Record<string, string> {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  const flags = ['--noEmit', 'false', '--noCheck', '--declaration', '--emitDeclarationOnly'];
  execFileSync(process.execPath, [tsc, ...flags, '--rootDir', 'src', '--outDir', TYPES], {
    stdio: 'inherit',
  });
  // tsup has no hook for when it has joined them.
  process.on('exit', (code) => {
    rmSync(TYPES, { recursive: true, force: true });
    if (code === 0) keepOneSetOfTypes();
  });
  const declared = (path: string): string => path.replace(/^src(.*)\.ts$/, `${TYPES}$1.d.ts`);
  return Object.fromEntries(Object.entries(entry).map(([name, path]) => [name, declared(path)]));
}

export default defineConfig((flags) => ({
  // The worker is not exported: WorkerPool finds it beside its own code.
  entry: { ...entry, ...parts, worker: WORKER, cli: 'src/cli/main.ts' },
  format: ['esm', 'cjs'],
  target: 'es2022',
  // The reference brings `Disposable` to a project that has no types for Node.
  dts: flags.dts !== false && {
    entry: emitDeclarations(),
    banner: `/// <reference lib="esnext.disposable" />\n${MAIN_IN_VIEW}`,
  },
  clean: true,
  // Together these give every entry point the same copy of the core, in CommonJS too.
  splitting: true,
  // Bare imports of chunks would draw a warning from users' bundlers.
  treeshake: { moduleSideEffects: false },
  removeNodeProtocol: false,
  inject: ['.ci/dispose-keys.js'],
  esbuildPlugins: [embedWorker, hideNodeCheck, sharing],
  onSuccess: finish,
}));
