// Runs a recipe in this very process, after setting the project up: node .ci/start.js RECIPE [ARG…]
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root, setUp } from './project.js';

setUp({});

// npm passes a signal on to its shell only, and some shells die without passing it further.
const shell = process.ppid;
const watch = setInterval(() => {
  if (process.ppid === shell) return;
  clearInterval(watch);
  process.kill(process.pid, 'SIGTERM');
}, 200).unref();

const recipe = join(root, 'recipes', process.argv[2], 'main.ts');
process.argv.splice(1, 2, recipe);
await import('tsx');
await import(pathToFileURL(recipe));
