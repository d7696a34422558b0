// One process of the shared-window row. It is sent 'open', 'close', or a number of calls to make, to
// which it answers with the times at which their bodies started.
import { limiters } from './limiters.js';

const { library, connection, rate } = JSON.parse(process.argv[2]);
// This clock is the same in every process of a machine.
const now = () => Number(process.hrtime.bigint()) / 1e6;

let limiter;

async function answer(request) {
  if (request === 'open') limiter = await limiters[library](connection, { rate });
  else if (request === 'close') await limiter.close();
  else return Promise.all(Array.from({ length: request }, () => limiter.run(async () => now())));
  return [];
}

process.on('message', async (request) => process.send(await answer(request)));
process.send('ready');
