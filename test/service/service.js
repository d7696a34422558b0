// An import service, written as a user would write it. It reads an uploaded, compressed list of
// products, asks an API for each price, signs the rows on worker threads, and bills the import in a
// stored workflow. Each piece of work goes through `probe`, which counts it and can make it fail.
import { createInterface } from 'node:readline';
import { createGunzip } from 'node:zlib';
import { fromTask, Pipeline, runWorkflow, Task, withRetry } from 'taskloom';
import { assign, setup } from 'xstate';

const retry = { attempts: 3, backoff: { initialMs: 1 }, retryIf: (error) => error.status === 503 };

export function importUpload(upload, parts, options) {
  const { id, probe, get, scheduler, connections, store } = parts;
  return Task.scope(async ({ signal, spawn, defer }) => {
    const connection = await connections.acquire({ signal });
    defer(() => connection.release());
    defer(() => probe.cleanUp(() => Task.delay(1)));

    const heartbeat = spawn(async ({ signal }) => {
      for (;;) await probe.run('heartbeat', () => Task.delay(2, { signal }));
    });
    const rates = spawn(({ signal }) =>
      Task.whenAll(
        ['EUR', 'USD'].map((currency) =>
          withRetry(({ signal }) => probe.run('rate', () => get(currency, signal)), {
            ...retry,
            scheduler,
            signal,
          }),
        ),
      ),
    );
    const rows = await spawn(({ signal }) => readRows(upload, parts, signal));
    await rates;
    const input = rows.reduce((total, { price }) => total + price, 0);
    const receipt = await runWorkflow(billing(parts), { id, input, store, signal }).task;
    heartbeat.cancel();
    return { rows, receipt };
  }, options);
}

function readRows(upload, { probe, get, scheduler, pool }, signal) {
  const lines = createInterface({ input: upload.pipe(createGunzip()) });
  const price = async (sku, { signal }) => ({
    sku,
    price: await probe.run('price', () => get(sku, signal)),
  });
  const sign = async (row, { signal }) => {
    const input = { text: row.sku, failure: probe.workerFailure };
    return { ...row, digest: await probe.run('sign', () => pool.run('digest', input, { signal })) };
  };
  return Pipeline.from(lines)
    .map(price, { concurrency: 3, scheduler, retry })
    .map(sign, { concurrency: 2 })
    .toArray({ signal });
}

export function billing({ probe, get }) {
  const step = (name) => fromTask((_, { signal }) => probe.run(name, () => get(name, signal)));
  return setup({ actors: { reserve: step('reserve'), charge: step('charge') } }).createMachine({
    id: 'billing',
    context: ({ input }) => ({ total: input }),
    initial: 'reserving',
    states: {
      reserving: { invoke: { src: 'reserve', onDone: 'cooling' } },
      cooling: { after: { 2: 'charging' } },
      charging: {
        invoke: {
          src: 'charge',
          onDone: {
            target: 'billed',
            actions: assign({ fee: ({ event }) => event.output }),
          },
        },
      },
      billed: { type: 'final' },
    },
    output: ({ context }) => context.total + context.fee,
  });
}
