import { expect, it } from 'vitest';
import { run } from '../support/consumer.js';

// It needs a process in which no storage has had a value.
it('keeps the first value that a body enters from the tasks that run after it', async () => {
  const program = `
    import { AsyncLocalStorage } from 'node:async_hooks';
    import { Task } from 'taskloom';
    const storage = new AsyncLocalStorage();
    const body = (at) => () => (at === 3000 ? storage.enterWith('secret') : storage.getStore());
    const seen = await Task.whenAll(Array.from({ length: 4000 }, (_, at) => Task.run(body(at))));
    console.log(seen.filter(Boolean).length);`;
  const { stdout } = await run(process.execPath, ['--input-type=module', '-e', program]);
  expect(stdout.trim()).toBe('0');
});
