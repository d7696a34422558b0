import type { Redis } from 'ioredis';

/** Lua that runs in Redis as one step. It names its keys in its arguments. */
export interface Script {
  readonly name: `taskloom${string}`;
  readonly lua: string;
}

export type ScriptArguments = readonly (string | number)[];

type Defined = Record<string, (values: ScriptArguments) => Promise<unknown>>;

export function runScript<Answer>(
  client: Redis,
  { name, lua }: Script,
  values: ScriptArguments,
): Promise<Answer> {
  if (!(name in client)) client.defineCommand(name, { lua, numberOfKeys: 0 });
  return (client as unknown as Defined)[name]?.(values) as Promise<Answer>;
}
