import { mkdtempSync, rmSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, preview } from 'vite';

/**
 * Bundles a folder's index.html for browsers, against the built package, and serves it on loopback.
 * `nodeImports` lists whatever the bundle asked of Node, which Vite would quietly leave empty.
 */
export async function serveSite(root: string) {
  const outDir = mkdtempSync(join(tmpdir(), 'taskloom-site-'));
  const modules: string[] = [];
  const nodeImports: string[] = [];
  const settings = { root, configFile: false, logLevel: 'error', build: { outDir } } as const;
  const watchImports = {
    name: 'watch-imports',
    enforce: 'pre' as const,
    resolveId: (id: string) => void (isBuiltin(id) && nodeImports.push(id)),
    transform: (_: string, id: string) => void modules.push(id),
  };
  await build({ ...settings, plugins: [watchImports] });
  const server = await preview({ ...settings, preview: { host: '127.0.0.1', port: 0 } });
  return {
    url: server.resolvedUrls.local[0],
    modules,
    nodeImports,
    async close() {
      await server.close();
      rmSync(outDir, { recursive: true });
    },
  };
}
