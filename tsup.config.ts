import { readFileSync, writeFileSync } from 'node:fs';
import { defineConfig } from 'tsup';

const subpaths: string[] = ['node', 'bullmq', 'testing', 'inspect', 'otel'];
const entry: Record<string, string> = {
  index: 'src/index.ts',
  ...Object.fromEntries(subpaths.map((name) => [name, `src/${name}/public.ts`])),
};

// devalue is bundled, and its licence asks that the notice goes with every copy.
async function writeNotices(): Promise<void> {
  const licence = readFileSync('node_modules/devalue/LICENSE', 'utf8');
  writeFileSync('dist/THIRD-PARTY-NOTICES.txt', `This build includes devalue.\n\n${licence}`);
}

export default defineConfig({
  // The worker is not exported: WorkerPool finds it beside its own code.
  entry: { ...entry, worker: 'src/node/workers/inside/main.ts' },
  format: ['esm', 'cjs'],
  target: 'es2022',
  dts: { entry },
  clean: true,
  // Together these give every entry point the same copy of the core, in CommonJS too.
  splitting: true,
  treeshake: true,
  removeNodeProtocol: false,
  onSuccess: writeNotices,
});
