import { accessSync, constants, existsSync } from 'node:fs';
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
  return leaveOut(title, `${program} is not on the PATH. On Debian, run: apt install ${program}`);
}

/** As `describeWith`, for a suite that needs the packages of the manifest in `test/<folder>`. */
export function describeWithPackages(folder: string, title: string, suite: () => void) {
  if (existsSync(join(import.meta.dirname, '..', folder, 'node_modules')))
    return describe(title, suite);
  return leaveOut(title, `the packages of test/${folder} are missing. Run: npm run test:install`);
}

/** Says that a suite cannot run here, and how to get what it needs. Under CI that is a failure. */
export function leaveOut(title: string, why: string) {
  const notice = `Left out "${title}": ${why}`;
  if (process.env.CI) {
    return it(title, () => {
      throw new Error(notice);
    });
  }
  process.stderr.write(`${notice}\n`);
  return it.skip(title);
}
