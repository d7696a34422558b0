// One process of the shared-window row. For each count that it is sent, it makes that many calls,
// and answers with the times at which their bodies started.
import { limiters } from './limiters.js';

const { library, connection, rate } = JSON.parse(process.argv[2]);
const limiter = await limiters[library](connection, { rate });
// This clock is the same in every process of a machine.
const now = () => Number(process.hrtime.bigint()) / 1e6;

process.on('message', async (count) => {
  process.send(
    await Promise.all(Array.from({ length: count }, () => limiter.run(async () => now()))),
  );
});
process.on('disconnect', () => limiter.close());
process.send('ready');
