import { printable } from '../../core/index.js';
import { nodeProcess } from '../host.js';

const FRAMES_SEARCHED = 20;
const MOST_REMEMBERED = 10_000;

// The end of a line of a stack, in V8 ("at f (place)", "at async place") and elsewhere ("f@place").
const PLACE = /^(?:\s*at (?:async )?(?:[^(/\\]*? \()?|[^@]*@)(.+?)(:\d+:\d+)\)?$/;
const DEPENDENCY_CODE = /^node:|[\\/]node_modules[\\/](rxjs|xstate|@opentelemetry|\.vite)[\\/]/;
// In the build, this code is in the entry point or in a chunk that it shares with the command.
const THIS_FILE =
  /(inspect[\\/]tracking[\\/]sites\.[jt]s|(?<=[\\/])inspect\.c?js|(?<=dist[\\/])chunk-\w+\.c?js)(\?.*)?$/;

/** Finds the line of the user's code that led to the present call. */
export class CreationSites {
  // Formatting a stack, with its source maps, costs many times more than capturing it. So it is
  // done once for each place.
  private readonly known = new Map<string, string | undefined>();
  private readonly library = libraryAround(captureFrames()?.[0]?.getFileName());
  private readonly mappedLibrary = libraryAround(placesIn(captureText())[0]?.file);

  find(): string | undefined {
    const frames = captureFrames();
    if (frames === undefined) return this.read();
    const key = this.keyOf(frames);
    if (key === '') return undefined;
    if (!this.known.has(key)) {
      if (this.known.size === MOST_REMEMBERED) this.known.clear();
      this.known.set(key, this.read());
    }
    return this.known.get(key);
  }

  private keyOf(frames: readonly NodeJS.CallSite[]): string {
    let key = '';
    for (const frame of frames) {
      const file = frame.getFileName();
      if (!file) continue;
      if (isUsers(file, this.library)) return `${file}:${positionOf(frame)}`;
      // In a bundle, only the source map can tell the user's lines from the library's.
      if (file === this.library) key += `${positionOf(frame)},`;
    }
    return key;
  }

  private read(): string | undefined {
    const place = placesIn(captureText()).find(({ file }) => isUsers(file, this.mappedLibrary));
    return place && printable(shortPath(place.file) + place.position);
  }
}

/** The library's folder, given this module's file; or the whole file, if it is someone's bundle. */
function libraryAround(file: string | null | undefined): string {
  return (file ?? '').replace(THIS_FILE, '');
}

// Bun and Deno have no `getPosition`, which is the quicker.
function positionOf(frame: NodeJS.CallSite): number | string {
  return frame.getPosition?.() ?? `${frame.getLineNumber()}:${frame.getColumnNumber()}`;
}

function isUsers(file: string, library: string): boolean {
  return !file.startsWith(library) && !DEPENDENCY_CODE.test(file);
}

function placesIn(stack: string): { file: string; position: string }[] {
  return stack.split('\n').flatMap((line) => {
    const [, file, position] = PLACE.exec(line) ?? [];
    return file === undefined || position === undefined ? [] : [{ file, position }];
  });
}

function shortPath(file: string): string {
  const process = nodeProcess();
  if (process === undefined) return file;
  const { sep } = process.getBuiltinModule('node:path');
  const { fileURLToPath } = process.getBuiltinModule('node:url');
  try {
    const path = file.startsWith('file:') ? fileURLToPath(file) : file;
    const folder = process.cwd() + sep;
    return path.startsWith(folder) ? path.slice(folder.length) : path;
  } catch {
    // The working folder has been deleted, or a source map gave a URL that is no path.
    return file;
  }
}

// `Reflect.set` does not throw where `Error` is frozen.
function captureStack(): unknown {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', FRAMES_SEARCHED);
  try {
    return new Error().stack;
  } catch {
    // A custom `prepareStackTrace` threw. This runs in a hook, which must not throw.
    return undefined;
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  }
}

function captureText(): string {
  return String(captureStack());
}

/** The unformatted frames, on engines that have `prepareStackTrace`. */
function captureFrames(): NodeJS.CallSite[] | undefined {
  const { prepareStackTrace } = Error;
  Reflect.set(Error, 'prepareStackTrace', keepFrames);
  const stack = captureStack();
  Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  return Array.isArray(stack) ? (stack as NodeJS.CallSite[]) : undefined;
}

function keepFrames(_error: Error, frames: NodeJS.CallSite[]): NodeJS.CallSite[] {
  return frames;
}
