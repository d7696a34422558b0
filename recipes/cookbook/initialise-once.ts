// Initialise once, however many callers race. A failure is not kept, so the next caller tries again.
import { singleFlight, Task } from 'taskloom';

let tries = 0;
const connect = singleFlight(
  async ({ signal }) => {
    await Task.delay(10, { signal });
    if (++tries === 1) throw new Error('not ready');
    return `connection from try ${tries}`;
  },
  { cacheMs: Infinity },
);

for (const round of [1, 2, 3]) {
  const callers = await Task.whenAllSettled([connect(), connect(), connect()]);
  console.log(round, ...new Set(callers.map((caller) => String(caller.error ?? caller.result))));
}
