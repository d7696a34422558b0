import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { describe, it } from 'vitest';

/** The full path of a program on the PATH, if it is there. */
export function findProgram(name: string) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => {
      try {
        accessSync(path, constants.X_OK);
        return true;
      } catch {
        return false;
      }
    });
}

/** A suite that needs a program. Without it the suite is left out aloud, and under CI it fails. */
export function describeWith(program: string, title: string, suite: (path: string) => void) {
  const path = findProgram(program);
  if (path !== undefined) return describe(title, () => suite(path));
  const notice = `Left out "${title}": ${program} is not on the PATH. On Debian, run: apt install ${program}`;
  if (process.env.CI) {
    return it(title, () => {
      throw new Error(notice);
    });
  }
  process.stderr.write(`${notice}\n`);
  return it.skip(title);
}
