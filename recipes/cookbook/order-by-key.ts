// Keep order within each key, while different keys overlap.
import { Pipeline, Task } from 'taskloom';

const events = [
  { account: 'A', step: 'open', ms: 60 },
  { account: 'A', step: 'close', ms: 0 },
  { account: 'B', step: 'open', ms: 0 },
  { account: 'B', step: 'close', ms: 0 },
];

await Pipeline.from(events).forEach(
  async ({ account, step, ms }, { signal }) => {
    console.log(`${account} ${step} began`);
    await Task.delay(ms, { signal });
    console.log(`${account} ${step} ended`);
  },
  { concurrency: 4, key: ({ account }) => account },
);
