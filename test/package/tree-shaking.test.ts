import { runInNewContext } from 'node:vm';
import { transformSync } from 'esbuild';
import { expect, it } from 'vitest';
import { bundle } from '../support/bundle.js';

// Text that only one part has, mostly from its error messages.
const parts = {
  LimitedScheduler: 'concurrencyPerKey',
  Channel: 'trySend',
  Pipeline: 'dropOldest',
  Supervisor: 'oneForAll',
  runWorkflow: 'runWorkflow',
  LocalExecutor: 'LocalExecutor',
  switchTask: '(value)',
  TaskRunner: 'debounceMs',
};

it('leaves every other part out of a bundle of Task alone', async () => {
  const code = await bundle("export { Task } from 'taskloom';");
  expect(Object.values(parts).filter((text) => code.includes(text))).toEqual([]);
  expect(code).not.toContain('Cannot stringify');
});

it.each(Object.entries(parts))('keeps %s when it is used', async (name, text) => {
  expect(await bundle(`import { ${name} } from 'taskloom'; console.log(${name});`)).toContain(text);
});

it('works with a compiled `using` on a host that has no Symbol.dispose', async () => {
  const source = await bundle(`
    import { Mutex, Task } from 'taskloom';
    const mutex = new Mutex();
    const task = Task.delay(Infinity);
    async function use() {
      using permit = await mutex.acquire();
      await using owned = task;
    }
    use().then(() => done([mutex.isLocked, task.status]), done);`);
  const { code } = transformSync(source, { target: 'es2022' });
  const browser = { performance, DOMException, setTimeout, clearTimeout };
  const seen = await new Promise((done) => runInNewContext(code, { ...browser, done }));
  expect(seen).toEqual([false, 'canceled']);
});

it.each([
  ['TaskCompletionSource', 'taskloom', 'new TaskCompletionSource().task'],
  ['Mutex', 'taskloom', 'new Mutex().acquire()'],
  ['withRetry', 'taskloom', 'withRetry(() => 1, { attempts: 1 })'],
  ['Pipeline', 'taskloom', 'Pipeline.from([1]).toArray()'],
  [
    'ManualScheduler',
    'taskloom/testing',
    '((s) => (s.schedule(() => 1), s.scheduledTasks()[0]))(new ManualScheduler())',
  ],
])('still makes tasks in a bundle that imports only %s', async (name, from, expression) => {
  const code = await bundle(`import { ${name} } from '${from}'; made(${expression});`);
  let task;
  const browser = { performance, AbortController, setTimeout, clearTimeout, setImmediate };
  runInNewContext(code, { ...browser, made: (made) => (task = made) });
  expect(String(task)).toBe('[object Task]');
});
