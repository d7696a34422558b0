import { once } from 'node:events';
import { describeError, printable, quote, Task } from '../core/index.js';
import type { WorkflowStatus } from '../hosting/index.js';
import { listenGuarded } from '../inspect/index.js';
import { shutdownSignal } from '../node/index.js';
import { numberOf, parseInvocation, USAGE, UsageError, type Invocation } from './arguments.js';
import { consoleSite } from './console/site.js';
import { formatJson, formatList, formatRun } from './format.js';
import { openStore } from './open-store.js';
import { Operations } from './operations.js';

const DEFAULT_TIMEOUT_MS = 30_000;
const CLOSE_TIMEOUT_MS = 1000;

export interface Terminal {
  print(text: string): void;
  printError(text: string): void;
}

/** Gives the exit code: 0, 1 if the command failed, or 2 if the command line is wrong. */
export async function runCommandLine(args: string[], terminal: Terminal): Promise<number> {
  try {
    const invocation = parseInvocation(args);
    if (invocation === undefined) terminal.print(USAGE);
    else await runOnStore(invocation, terminal);
    return 0;
  } catch (error) {
    if (!(error instanceof UsageError)) {
      terminal.printError(`taskloom: ${describeError(error)}`);
      return 1;
    }
    terminal.printError(`taskloom: ${printable(error.message)} See taskloom --help.`);
    return 2;
  }
}

async function runOnStore(invocation: Invocation, terminal: Terminal): Promise<void> {
  const { flags } = invocation;
  const timeoutMs = numberOf(flags, 'timeout-ms') ?? DEFAULT_TIMEOUT_MS;
  const store = openStore(flags);
  try {
    const operations = new Operations(store, timeoutMs);
    await run(invocation, operations, (value, text) =>
      terminal.print(flags.json ? formatJson(value, 0) : text()),
    );
  } finally {
    // The work is done, so a connection that is slow to close changes nothing.
    await Task.from(store.dispose(), { timeoutMs: CLOSE_TIMEOUT_MS }).catch(() => undefined);
  }
}

async function run(
  { command, operands: [id = '', event = ''], flags }: Invocation,
  operations: Operations,
  report: (value: unknown, text: () => string) => void,
): Promise<void> {
  const limit = numberOf(flags, 'limit');
  switch (command) {
    case 'list': {
      const { name, after } = flags;
      const status = flags.status as WorkflowStatus | undefined;
      const page = await operations.list({ name, status, limit, after });
      return report(page, () => formatList(page));
    }
    case 'show': {
      const details = await operations.show(id, limit);
      return report(details, () => formatRun(details));
    }
    case 'send':
      await operations.send(id, event, { key: flags.key, holdMs: numberOf(flags, 'hold-ms') });
      return report({ id, sent: true }, () => `The event is in the inbox of ${quote(id)}.`);
    case 'cancel':
      await operations.cancel(id, flags.reason);
      return report({ id, canceled: true }, () => `Canceled ${quote(id)}.`);
    case 'retry':
      await operations.retry(id);
      return report({ id, retried: true }, () => `The next free host will retry ${quote(id)}.`);
    case 'remove':
      await operations.remove(id);
      return report({ id, removed: true }, () => `Removed ${quote(id)}.`);
    case 'console': {
      const port = numberOf(flags, 'port');
      // A store that cannot be read should fail here, and not on the page.
      await operations.list({ limit: 1 });
      const stopped = once(shutdownSignal(), 'abort');
      const { url, close } = await listenGuarded(consoleSite(operations), port);
      report({ url }, () => `The console is at ${url}\nPress Ctrl-C to stop it.`);
      await stopped;
      return close();
    }
  }
}
