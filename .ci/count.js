// Prints the last line of a CI run from Vitest's JSON report and exit status.
import { readFileSync } from 'node:fs';

const [path, status] = process.argv.slice(2);
const report = JSON.parse(readFileSync(path, 'utf8') || '{}');
// A file that cannot load, a stray error or missed coverage fails the run without failing a test.
const failed = Math.max(report.numFailedTests ?? 0, status === '0' ? 0 : 1);
console.log(`${report.numPassedTests ?? 0} passed, ${failed} failed`);
