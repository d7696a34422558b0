import type { Redis } from 'ioredis';

/** Lua that Redis runs as one step. It names its keys in `ARGV`, and leaves `KEYS` for routing. */
export interface Script {
  readonly name: `taskloom${string}`;
  readonly lua: string;
}

export type ScriptArguments = readonly (string | number)[];

type DefinedCommands = Record<string, (...values: ScriptArguments[]) => Promise<unknown>>;

/** `routingKeys` are the same at each call on one client. */
export function runScript<Answer>(
  client: Redis,
  { name, lua }: Script,
  routingKeys: readonly string[],
  values: ScriptArguments,
): Promise<Answer> {
  if (!(name in client)) client.defineCommand(name, { lua, numberOfKeys: routingKeys.length });
  return (client as unknown as DefinedCommands)[name]?.(routingKeys, values) as Promise<Answer>;
}
