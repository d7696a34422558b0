import { Task } from 'taskloom';
import { describe, expect, it, onTestFinished } from 'vitest';
import { forever, here, inspect } from './support.js';

function setOnError(key: 'stackTraceLimit' | 'prepareStackTrace', value: unknown) {
  const before = Error[key];
  onTestFinished(() => void Reflect.set(Error, key, before));
  Reflect.set(Error, key, value);
}

describe('a creation site', () => {
  it('differs for two calls on one line, and is the same each time round', () => {
    const inspector = inspect();
    for (let round = 0; round < 2; round++) void [Task.create(forever), Task.create(forever)];
    const [a, b, ...again] = inspector.snapshot().tasks.map(({ site }) => site);
    expect(a).not.toBe(b);
    expect(again).toEqual([a, b]);
  });

  it('is found where the program has turned stack traces off', () => {
    const inspector = inspect();
    const [site, create] = [here(), () => Task.create(forever)];
    setOnError('stackTraceLimit', 0);
    create();
    expect(inspector.snapshot().tasks[0].site).toContain(site);
  });

  it("is left out, and the task unharmed, if the program's stack formatter throws", async () => {
    const inspector = inspect();
    setOnError('prepareStackTrace', () => {
      throw 'no stacks';
    });
    expect(await Task.run(() => 7)).toBe(7);
    expect(inspector.snapshot().history[0].site).toBeUndefined();
  });

  it.each([
    ['    at async run (file:///srv/my%20app/a.js:3:4)', '/srv/my app/a.js:3:4'],
    ['    at /srv/app (old)/a.js:3:4', '/srv/app (old)/a.js:3:4'],
    ['    at new Job (/srv/@scope/a.js:3:4)', '/srv/@scope/a.js:3:4'],
    ['    at run (file://share/a.js:3:4)', 'file://share/a.js:3:4'],
    ['run@http://localhost/a.js:3:4', 'http://localhost/a.js:3:4'],
  ])('is read from the line "%s"', (line, site) => {
    const inspector = inspect();
    const above = '    at f (node:internal/x:1:1)\n    at g (/srv/node_modules/rxjs/y.js:1:1)';
    setOnError('prepareStackTrace', () => `Error\n${above}\n${line}`);
    Task.create(forever);
    expect(inspector.snapshot().tasks[0].site).toBe(site);
  });
});
