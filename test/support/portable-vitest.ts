// Stands in for `vitest` in a bundle, so that the same tests can run in a browser, Bun or Deno.
// The matchers are Vitest's own.
import { JestAsymmetricMatchers, JestChaiExpect, JestExtend } from '@vitest/expect';
import * as chai from 'chai';

for (const plugin of [JestExtend, JestChaiExpect, JestAsymmetricMatchers]) chai.use(plugin);

export const { expect } = chai;

const TIME_LIMIT_MS = 20_000;

type Step = () => unknown;
const newSuite = (title: string) => ({ title, before: [], tests: [], after: [] });
const suites: { title: string; before: Step[]; tests: [string, Step][]; after: Step[] }[] = [];

/** Suites do not nest. */
export function describe(title: string, define: Step) {
  suites.push(newSuite(title));
  define();
}

export const beforeAll = (step: Step) => void suites.at(-1).before.push(step);
export const afterAll = (step: Step) => void suites.at(-1).after.push(step);
export const it = (title: string, test: Step) => void suites.at(-1).tests.push([title, test]);

it.each = (rows: unknown[]) => (title: string, test: (...row: unknown[]) => unknown) => {
  rows.forEach((row, index) =>
    it(`${title} #${index}`, () => test(...(Array.isArray(row) ? row : [row]))),
  );
};

/** Runs every suite that has been described. */
export async function runSuites() {
  const result = { passed: 0, failures: [] as string[] };
  for (const { title, before, tests, after } of suites.splice(0)) {
    for (const step of before) await step();
    for (const [name, test] of tests) {
      await withinTimeLimit(test).then(
        () => result.passed++,
        (error) => result.failures.push(`${title}: ${name}: ${error}`),
      );
    }
    for (const step of after) await step();
  }
  return result;
}

async function withinTimeLimit(test: Step) {
  let timer;
  const late = new Promise(
    (_, reject) => (timer = setTimeout(reject, TIME_LIMIT_MS, 'it timed out')),
  );
  try {
    await Promise.race([test(), late]);
  } finally {
    clearTimeout(timer);
  }
}
