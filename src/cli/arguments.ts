import { parseArgs } from 'node:util';
import { quote } from '../core/index.js';

export const USAGE = `Usage: taskloom workflows COMMAND --store URL-OR-FILE

Commands
  list [--status STATUS] [--name NAME] [--limit 100] [--after CURSOR]
                      List runs, oldest first. STATUS is running, blocked,
                      ranToCompletion, faulted or canceled.
  show ID [--limit 1000]
                      Show a run, and the latest events of its history.
  send ID EVENT [--key KEY] [--hold-ms MS]
                      Send an event: a type, or JSON such as '{"type":"pay","cents":5}'.
  cancel ID [--reason TEXT]
                      Cancel a run for good.
  retry ID            Take a faulted or blocked run back to its last good record.
  console [--port PORT]
                      Serve a page for all of this, on this machine only.

Options
  --store URL-OR-FILE A postgres:// URL or a SQLite file. Default: $TASKLOOM_STORE.
  --schema NAME       The PostgreSQL schema. Default: taskloom.
  --timeout-ms MS     How long to wait for the database. Default: 30000.
  --json              Print JSON.

Put -- before an id that begins with a dash.`;

/** The command line is wrong, so nothing was tried. */
export class UsageError extends Error {}

const text = { type: 'string' } as const;
const OPTIONS = {
  store: text,
  schema: text,
  'timeout-ms': text,
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  status: text,
  name: text,
  limit: text,
  after: text,
  key: text,
  'hold-ms': text,
  reason: text,
  port: text,
} as const;

type Option = keyof typeof OPTIONS;
export type Flags = { [Key in Option]?: Key extends 'json' | 'help' ? boolean : string };

const SHARED: readonly Option[] = ['store', 'schema', 'timeout-ms', 'json'];
const SYNTAX = {
  list: { operands: [], options: ['status', 'name', 'limit', 'after'] },
  show: { operands: ['ID'], options: ['limit'] },
  send: { operands: ['ID', 'EVENT'], options: ['key', 'hold-ms'] },
  cancel: { operands: ['ID'], options: ['reason'] },
  retry: { operands: ['ID'], options: [] },
  console: { operands: [], options: ['port'] },
} satisfies Record<string, { operands: string[]; options: Option[] }>;

export type CommandName = keyof typeof SYNTAX;

export interface Invocation {
  readonly command: CommandName;
  readonly operands: readonly string[];
  readonly flags: Flags;
}

/** Gives `undefined` if help was asked for. Throws `UsageError`. */
export function parseInvocation(args: string[]): Invocation | undefined {
  const { values: flags, positionals } = split(args);
  if (flags.help || args.length === 0) return undefined;
  const [group, name = '', ...operands] = positionals;
  if (group !== 'workflows' || !Object.hasOwn(SYNTAX, name)) {
    throw new UsageError(
      `The command must be "workflows" and one of: ${Object.keys(SYNTAX).join(', ')}.`,
    );
  }
  const command = name as CommandName;
  const syntax = SYNTAX[command];
  if (operands.length !== syntax.operands.length) {
    throw new UsageError(`${command} takes ${syntax.operands.join(' and ') || 'only options'}.`);
  }
  const allowed: string[] = [...SHARED, ...syntax.options];
  const stray = Object.keys(flags).find((option) => !allowed.includes(option));
  if (stray !== undefined) throw new UsageError(`${command} does not take --${stray}.`);
  return { command, operands, flags };
}

function split(args: string[]): { values: Flags; positionals: string[] } {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message.replaceAll('\n', ' '));
  }
}

export function wholeNumber(
  flags: Flags,
  option: 'timeout-ms' | 'limit' | 'hold-ms' | 'port',
): number | undefined {
  const given = flags[option];
  if (given === undefined) return undefined;
  if (/^\d+$/.test(given)) return Number(given);
  throw new UsageError(`--${option} must be a whole number, but got ${quote(given)}.`);
}

/** An event from its type alone, or from JSON. */
export function parseEvent(given: string): { type: string } {
  if (!/^\s*([[{"]|$)/.test(given)) return { type: given };
  try {
    const event = JSON.parse(given);
    if (typeof event.type === 'string') return event;
  } catch {
    // The message below covers this too.
  }
  throw new UsageError(
    `The event must be a type, or JSON such as {"type":"approve"}, but got ${quote(given)}.`,
  );
}
