import { extname } from 'node:path';

/** The file that a worker starts with. In a build it lies beside this code, in the same format. */
export function entryUrl(): string {
  const extension = extname(new URL(import.meta.url).pathname);
  const path = extension === '.ts' ? '../inside/main.ts' : `./worker${extension}`;
  return new URL(path, import.meta.url).href;
}
