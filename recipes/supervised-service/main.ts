// An HTTP service under a supervisor. Requests start background jobs, a reader loses its connection
// now and then and is restarted, every fault is logged, and SIGTERM lets the jobs finish.
//
//   node --import tsx recipes/supervised-service/main.ts [--port 8080]
//   curl -d 'count these words' URL/jobs
//   curl URL/jobs/1
//   curl URL/status
import { parseArgs } from 'node:util';
import { Supervisor, type SupervisorEvent } from 'taskloom';
import { shutdownSignal } from 'taskloom/node';
import { httpChild } from './http.js';
import { ledgerChild } from './ledger.js';
import { readerChild } from './reader.js';

function log(event: SupervisorEvent): void {
  if ('error' in event) console.error(`${event.name} ${event.type}: ${String(event.error)}`);
  else console.log(`${event.name} ${event.type}`);
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { port: { type: 'string', default: '0' } } });
  const signal = shutdownSignal();
  signal.addEventListener('abort', () => console.log('draining'));

  await using supervisor = await Supervisor.start({
    maxRestarts: 10,
    signal,
    children: [ledgerChild],
  });
  supervisor.events$.subscribe(log);

  // Children stop in reverse: jobs, then the server, the reader, and last the ledger they all use.
  const ledger = supervisor.ref('ledger');
  await supervisor.add(readerChild(ledger));
  await supervisor.add(httpChild(Number(values.port), supervisor, ledger));
  await supervisor.completion;
}

try {
  await main();
} catch (error) {
  if (!shutdownSignal().aborted) {
    console.error(`supervised-service: ${error instanceof Error ? error.message : String(error)}`);
    process.exitCode = 1;
  }
}
