// Work through a long list, so many at a time, showing how far it has come.
import { Pipeline, Task } from 'taskloom';

const files = ['a.png', 'b.png', 'c.png', 'd.png', 'e.png'];

function upload(file: string, signal: AbortSignal): Task<void> {
  return Task.delay(file.length, { signal });
}

let done = 0;
await Pipeline.from(files)
  .map((file, { signal }) => upload(file, signal), { concurrency: 2, ordered: false })
  .forEach(() => console.log(`${++done} of ${files.length} done`));
