// How a worker is started: the flags that it inherits, and TypeScript.
import { createRequire } from 'node:module';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { entryUrl } from './entry.js';

const TYPESCRIPT = /\.[cm]?tsx?($|[?#])/;
const NAMES_TSX = /(^|[=/\\])tsx($|[/\\])/;
// These say what the parent runs or how it is watched, and would misdirect a child.
const PARENT_ONLY =
  /^(-[epi]|-pe|--(eval|print|interactive|input-type|(inspect|watch|test)[\w-]*))(=|$)/;

export function threadEntry(moduleUrl: string): URL {
  const load = (url: string): string => `await import(${JSON.stringify(url)})`;
  // On Node 20, `--import tsx` does nothing in a thread.
  const loaders = tsxFor(moduleUrl, ['tsx/cjs/api', 'tsx/esm/api']);
  const steps = [...loaders.map((url) => `(${load(url)}).register()`), load(entryUrl())];
  // Unlike a file, this starts under a parent's `--input-type`.
  return new URL(`data:text/javascript,${encodeURIComponent(steps.join(';'))}`);
}

export function processArguments(moduleUrl: string): string[] {
  const loaders = tsxFlag() === undefined ? tsxFor(moduleUrl, ['tsx']) : [];
  return [
    ...inheritedFlags(process.execArgv),
    ...loaders.map((url) => `--import=${url}`),
    fileURLToPath(entryUrl()),
  ];
}

export function inheritedFlags(execArgv: readonly string[]): string[] {
  let keeping = true;
  // Whatever has no dash is the value of the flag before it, and so is all that follows `-e`.
  return execArgv.filter((each, index) => {
    const isCode = /^(-p?e|--eval)$/.test(execArgv[index - 1] ?? '');
    if (each.startsWith('-') && !isCode) keeping = !PARENT_ONLY.test(each);
    return keeping;
  });
}

/** The flag by which this program runs under tsx, if it does. */
function tsxFlag(): string | undefined {
  const flags = [
    ...inheritedFlags(process.execArgv),
    ...(process.env.NODE_OPTIONS ?? '').split(' '),
  ];
  return flags.find((flag) => NAMES_TSX.test(flag))?.replace(/^--[\w-]+=/, '');
}

/** The URLs of parts of tsx, if this program runs under it, or needs it and has it installed. */
function tsxFor(moduleUrl: string, parts: readonly string[]): string[] {
  const flag = tsxFlag();
  // Even where Node strips types itself: it cannot run an enum, or find a .ts file by its .js name.
  const isNeeded = TYPESCRIPT.test(entryUrl()) || TYPESCRIPT.test(moduleUrl);
  if (flag === undefined && !isNeeded) return [];
  const places = [flag ?? '', moduleUrl, join(process.cwd(), 'index.js'), entryUrl()];
  for (const place of places.filter((each) => each.startsWith('file:') || isAbsolute(each))) {
    try {
      const { resolve } = createRequire(place);
      // Only tsx's ES module build can register itself.
      return parts.map((part) => pathToFileURL(resolve(part).replace(/\.cjs$/, '.mjs')).href);
    } catch {
      // It is not installed there.
    }
  }
  return [];
}
