#!/usr/bin/env node
import { runCommandLine } from './command-line.js';

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

void runCommandLine(process.argv.slice(2), {
  print: (text) => process.stdout.write(`${text}\n`),
  printError: (text) => process.stderr.write(`${text}\n`),
}).then((code) => {
  // A database that does not answer can leave a socket open, so this exits once all is written.
  process.stdout.write('', () => process.stderr.write('', () => process.exit(code)));
});
