import { join } from 'node:path';
import { build } from 'esbuild';

/** A minified browser bundle of `source`, which imports the built package by name. */
export async function bundle(source, external = []) {
  const { outputFiles } = await build({
    stdin: { contents: source, resolveDir: join(import.meta.dirname, '../..') },
    bundle: true,
    minify: true,
    format: 'esm',
    platform: 'browser',
    external,
    write: false,
  });
  return outputFiles[0].text;
}
