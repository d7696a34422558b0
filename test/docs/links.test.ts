import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { root } from '../support/types.js';
import { pages } from './pages.js';

function anchorsOf(path: string) {
  const prose = pages.find((page) => page.path === path)?.prose ?? '';
  return [...prose.matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

it.each(pages)('$path links only to files and headings that exist', ({ path, prose }) => {
  const links = [...prose.replace(/`[^`]*`/g, '').matchAll(/\]\((?!https?:)([^)]+)\)/g)];
  const broken = links
    .map(([, link]) => link)
    .filter((link) => {
      const [file, anchor] = link.split('#');
      const target = file === '' ? path : join(dirname(path), file);
      return !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
  expect(broken).toEqual([]);
});
