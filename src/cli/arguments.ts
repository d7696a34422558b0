import { parseArgs } from 'node:util';
import { quote, rules, type Rule } from '../core/index.js';
import { isTooLarge, listRules, MAX_ID_BYTES } from '../hosting/index.js';
import { schemaRule } from '../postgres/index.js';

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
  remove ID           Delete a finished or blocked run, which frees its id.
  console [--port PORT]
                      Serve a page for all of this but remove, on this machine only.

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

// The client and the store would refuse these too, but in the words of their own calls.
const VALUE_RULES = {
  schema: schemaRule,
  'timeout-ms': wholeNumberRule('a whole number'),
  status: listRules().status,
  limit: wholeNumberRule('a whole number, 1 or more', 1, Number.MAX_SAFE_INTEGER),
  after: listRules().after,
  key: {
    ...rules.string,
    expected: `at most ${MAX_ID_BYTES} bytes`,
    inRange: (key: string) => !isTooLarge(key, MAX_ID_BYTES),
  },
  'hold-ms': wholeNumberRule('a whole number'),
  port: wholeNumberRule('a whole number up to 65535', 0, 65_535),
} satisfies { [Key in Option]?: Rule };

const SHARED: readonly Option[] = ['store', 'schema', 'timeout-ms', 'json'];
const SYNTAX = {
  list: { operands: [], options: ['status', 'name', 'limit', 'after'] },
  show: { operands: ['ID'], options: ['limit'] },
  send: { operands: ['ID', 'EVENT'], options: ['key', 'hold-ms'] },
  cancel: { operands: ['ID'], options: ['reason'] },
  retry: { operands: ['ID'], options: [] },
  remove: { operands: ['ID'], options: [] },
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
  checkValues(flags);
  return { command, operands, flags };
}

function split(args: string[]): { values: Flags; positionals: string[] } {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError((error as Error).message.replaceAll('\n', ' '));
  }
}

function checkValues(flags: Flags): void {
  for (const [option, rule] of Object.entries(VALUE_RULES)) {
    const value = flags[option as Option];
    if (value === undefined) continue;
    if (rule.hasType(value) && rule.inRange?.(value as never) !== false) continue;
    throw new UsageError(`--${option} must be ${rule.expected}, but got ${quote(String(value))}.`);
  }
}

function wholeNumberRule(expected: string, least = 0, most = Infinity): Rule {
  return {
    expected,
    hasType: (value) => /^\d+$/.test(value as string),
    inRange: (value: string) => Number(value) >= least && Number(value) <= most,
  };
}

export function numberOf(
  flags: Flags,
  option: 'timeout-ms' | 'limit' | 'hold-ms' | 'port',
): number | undefined {
  return flags[option] === undefined ? undefined : Number(flags[option]);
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
