// The program that ../runtimes.test.ts runs on each runtime.
import { runSuites } from '../../support/portable-vitest.js';
import './conformance.js';
import './entry-points.js';
import './workers.js';

console.log(JSON.stringify(await runSuites()));
