// Query several sources together, keeping their order and every failure.
import { Task } from 'taskloom';

function priceAt(shop: string, ms: number, price?: number): Task<number> {
  return Task.run(
    async ({ signal }) => {
      await Task.delay(ms, { signal });
      if (price === undefined) throw new Error(`${shop} is down`);
      return price;
    },
    { name: shop },
  );
}

const queries = [
  priceAt('north', 30, 12),
  priceAt('south', 20),
  priceAt('east', 10, 9),
  priceAt('west', 0),
];

// Use what there is…
for (const query of await Task.whenAllSettled(queries)) {
  console.log(query.name, query.isFaulted ? 'failed' : query.result);
}

// …or insist on all of them. Unlike Promise.all, this waits for each, and drops no error.
const all = Task.whenAll(queries);
await all.catch(() => console.log(all.errors.join('; ')));
