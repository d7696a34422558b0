import { readFileSync } from 'node:fs';

/** What ../runtimes.test.ts has put in the program's folder: recordings, and its servers' addresses. */
export const given = JSON.parse(readFileSync('given.json', 'utf8'));

export const runtime = 'Bun' in globalThis ? 'bun' : 'Deno' in globalThis ? 'deno' : 'node';

export const handlersUrl = new URL('handlers.js', import.meta.url);
