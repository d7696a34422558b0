import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/types.js';

const inFolder = (folder: string) =>
  readdirSync(join(root, folder))
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name));

export const pages = ['.', 'docs', 'recipes'].flatMap(inFolder).filter(isOurs).map(read);

function isOurs(path: string) {
  return path.includes('/') || ['README.md', 'CHANGELOG.md'].includes(path);
}

function read(path: string) {
  const text = readFileSync(join(root, path), 'utf8');
  const fences = /^```(.*)\n([^]*?)^```$/gm;
  const blocks = [...text.matchAll(fences)].map(({ 1: label, 2: code, index }) => ({
    label,
    code,
    line: text.slice(0, index).split('\n').length,
  }));
  return { path, prose: text.replace(fences, ''), blocks };
}
