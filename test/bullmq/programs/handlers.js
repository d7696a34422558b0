import { setTimeout as sleep } from 'node:timers/promises';

export async function reportPidAndWait(_, { report, signal }) {
  report(process.pid);
  await sleep(600_000, undefined, { signal });
}
