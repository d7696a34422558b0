import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { defineConfig } from 'tsup';

const manifest: { typesVersions: { '*': object } } = JSON.parse(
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
    'pipeline',
    'supervision',
    'workflow',
    'hosting',
    'executors',
  ].map((name) => [`parts/${name}`, `src/${name}/public.ts`]),
);

// esbuild calls a class that refers to itself `_Task`, which users would see in logs. Its `keepNames`
// would mend that, but at the cost of a call for every closure.
function restoreClassNames(code: string): { code: string } {
  const renamed = new Set([...code.matchAll(/^var (\w+) = class _\1\b/gm)].map(([, name]) => name));
  return { code: code.replace(/\b_(\w+)/g, (word, name) => (renamed.has(name) ? name : word)) };
}

async function finish(): Promise<void> {
  rmSync('dist/parts', { recursive: true });
  // devalue is bundled, and its licence asks that the notice goes with every copy.
  const licence = readFileSync('node_modules/devalue/LICENSE', 'utf8');
  writeFileSync('dist/THIRD-PARTY-NOTICES.txt', `This build includes devalue.\n\n${licence}`);
}

export default defineConfig({
  // The worker is not exported: WorkerPool finds it beside its own code.
  entry: { ...entry, ...parts, worker: 'src/node/workers/inside/main.ts' },
  format: ['esm', 'cjs'],
  target: 'es2022',
  // With the main entry in view, a project that imports only a subpath can still name `Task`.
  dts: { entry, banner: "import type {} from 'taskloom';" },
  clean: true,
  // Together these give every entry point the same copy of the core, in CommonJS too.
  splitting: true,
  // Bare imports of chunks would draw a warning from users' bundlers.
  treeshake: { moduleSideEffects: false },
  removeNodeProtocol: false,
  plugins: [{ name: 'class-names', renderChunk: restoreClassNames }],
  onSuccess: finish,
});
