import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';

/** The programs of a recording. The environment variable names another file to replay instead. */
export function programsIn(file: string, variable: string) {
  const text = readFileSync(process.env[variable] ?? resolve(import.meta.dirname, file), 'utf8');
  return text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
