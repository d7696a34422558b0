import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bundle } from '../support/bundle.js';

it.each(['react.js', 'react.cjs'])('marks %s as client code, for Next.js', (file) => {
  expect(readFileSync(join(import.meta.dirname, '../../dist', file), 'utf8')).toMatch(
    /^'use client';/,
  );
});

it('keeps the runner and retries out of a bundle of the operators', async () => {
  const markers = ['debounceMs', 'retryAfterMs'];
  const markersIn = async (names) => {
    const code = await bundle(`export { ${names} } from 'taskloom';`);
    return markers.filter((marker) => code.includes(marker));
  };
  expect(await markersIn('TaskRunner')).toEqual(markers);
  expect(await markersIn('latestTask, mergeTask, observeTask, rateLimit')).toEqual([]);
});
