/** Node's `process`, if there is one. Its modules are looked up, so that a browser can load this. */
export function nodeProcess(): NodeJS.Process | undefined {
  const { process } = globalThis as { process?: Partial<NodeJS.Process> };
  return process?.getBuiltinModule === undefined ? undefined : (process as NodeJS.Process);
}
