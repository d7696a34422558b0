// A long deadline gets its timer late, but only on the real clock, so these run the built package.
import { expect, it } from 'vitest';
import { run } from '../support/consumer.js';

async function printed(program: string) {
  const imports = `import { AsyncLocalStorage } from 'node:async_hooks'; import { Task } from 'taskloom';`;
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', imports + program]);
  return stdout.trim();
}

it.concurrent('times a body out, in its own async context', async () => {
  const program = `
    const storage = new AsyncLocalStorage();
    const seen = [];
    const body = ({ signal }) => new Promise((end) => (signal.onabort = () => end(seen.push(storage.getStore()))));
    const tasks = ['a', 'b'].map((id) => storage.run(id, () => Task.run(body, { timeoutMs: 1000 })));
    await Task.whenAllSettled(tasks);
    console.log(seen.sort().join(), tasks.map(({ error }) => error.name).join());`;
  expect(await printed(program)).toBe('a,b TaskTimeoutError,TaskTimeoutError');
});

it.concurrent("stops another task's busy loop under its signal", async () => {
  const program = `
    const spin = ({ throwIfCanceled }) => { for (const end = Date.now() + 20_000; Date.now() < end; ) throwIfCanceled(); };
    let inner;
    const outer = Task.run(({ signal }) => (inner = Task.create(spin, { signal }).runSynchronously()), { timeoutMs: 1000 });
    await Task.whenAllSettled([outer]);
    console.log(outer.error.name, inner.status);`;
  expect(await printed(program)).toBe('TaskTimeoutError canceled');
});
