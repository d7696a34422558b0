import { mkdtempSync, rmSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, mergeConfig, preview, type InlineConfig } from 'vite';

const isolateOnRequest = {
  name: 'isolate-on-request',
  configurePreviewServer({ middlewares }) {
    middlewares.use(({ url, headers }, response, next) => {
      // The script of an isolated page's worker needs the headers too.
      if (url.endsWith('?isolated') || headers['sec-fetch-dest'] === 'worker') {
        response.setHeader('Cross-Origin-Opener-Policy', 'same-origin');
        response.setHeader('Cross-Origin-Embedder-Policy', 'require-corp');
      }
      next();
    });
  },
};

/**
 * Bundles a folder's index.html for browsers, against the built package, and serves it on loopback.
 * `nodeImports` lists whatever the bundle asked of Node, which Vite would quietly leave empty.
 * A page whose URL has the query `?isolated` is cross-origin isolated.
 */
export async function serveSite(root: string, config: InlineConfig = {}) {
  const outDir = mkdtempSync(join(tmpdir(), 'taskloom-site-'));
  const modules: string[] = [];
  const nodeImports: string[] = [];
  const settings = mergeConfig(
    { root, configFile: false, logLevel: 'error', build: { outDir } },
    config,
  );
  const watchImports = {
    name: 'watch-imports',
    enforce: 'pre' as const,
    resolveId: (id: string) => void (isBuiltin(id) && nodeImports.push(id)),
    transform: (_: string, id: string) => void modules.push(id),
  };
  await build(mergeConfig(settings, { plugins: [watchImports] }));
  const server = await preview({
    ...settings,
    plugins: [isolateOnRequest],
    preview: { host: '127.0.0.1', port: 0 },
  });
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
