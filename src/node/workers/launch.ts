// How a worker is started: the flags that it inherits, and TypeScript.
import { isAbsolute, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { workerEntry } from './entry.js';
import type { NodePoolSettings } from './options.js';

const TYPESCRIPT = /\.[cm]?tsx?($|[?#])/;
const NAMES_TSX = /(^|[=/\\])tsx($|[/\\])/;
// These say what the parent runs or how it is watched, and would misdirect a child.
const PARENT_ONLY =
  /^(-[epi]|-pe|--(eval|print|interactive|input-type|(inspect|watch|test)[\w-]*))(=|$)/;

/** Code that starts the embedded worker, given an expression for its text. */
function runEmbedded(text: string): string {
  return `Function('require',${text})(process.getBuiltinModule)`;
}

/** What a thread starts with. It finds the entry's `code`, if there is any, in its `workerData`. */
export function threadUrl(moduleUrl: string): URL {
  const { path } = workerEntry();
  const load = (url: string): string => `await import(${JSON.stringify(url)})`;
  // On Node 20, `--import tsx` does nothing in a thread.
  const loaders = tsxFor(moduleUrl, ['tsx/cjs/api', 'tsx/esm/api']);
  const steps = [
    ...loaders.map((url) => `(${load(url)}).register()`),
    path === undefined
      ? runEmbedded(`(${load('node:worker_threads')}).workerData.code`)
      : load(pathToFileURL(path).href),
  ];
  // Unlike a file, this starts under a parent's `--input-type`.
  return new URL(dataUrlOf(steps.join(';')));
}

/** What a process starts with. It reads the entry's `code`, if there is any, from standard input. */
export function processArguments({ moduleUrl, maxHeapMb }: NodePoolSettings): string[] {
  const { path } = workerEntry();
  const loaders = tsxFlag() === undefined ? tsxFor(moduleUrl, ['tsx']) : [];
  return [
    ...inheritedFlags(process.execArgv),
    ...(maxHeapMb === undefined ? [] : [`--max-old-space-size=${maxHeapMb}`]),
    ...loaders.map((url) => `--import=${url}`),
    ...(path === undefined ? embeddedArguments() : [path]),
  ];
}

function embeddedArguments(): string[] {
  const code = runEmbedded("process.getBuiltinModule('node:fs').readFileSync(0,'utf8')");
  // Under Deno's `-e`, such code could not import the handlers.
  return process.versions.deno === undefined ? ['-e', code] : [dataUrlOf(code)];
}

function dataUrlOf(code: string): string {
  return `data:text/javascript,${encodeURIComponent(code)}`;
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
  const { path = '' } = workerEntry();
  // Even where Node strips types itself: it cannot run an enum, or find a .ts file by its .js name.
  const isNeeded = TYPESCRIPT.test(path) || TYPESCRIPT.test(moduleUrl);
  if (flag === undefined && !isNeeded) return [];
  const places = [flag ?? '', moduleUrl, join(process.cwd(), 'index.js'), path];
  for (const place of places.filter((each) => each.startsWith('file:') || isAbsolute(each))) {
    try {
      // webpack would try to follow an imported `createRequire`.
      const { resolve } = process.getBuiltinModule('node:module').createRequire(place);
      // Only tsx's ES module build can register itself.
      return parts.map((part) => pathToFileURL(resolve(part).replace(/\.cjs$/, '.mjs')).href);
    } catch {
      // It is not installed there.
    }
  }
  return [];
}
