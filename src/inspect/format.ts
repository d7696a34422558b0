import { describeError, printable, TaskScheduler } from '../core/index.js';
import { inspectScheduler } from '../schedulers/index.js';

const MOST_LISTED = 5;
const LONGEST_TITLE = 200;
const LONGEST_ERROR = 500;

export { describeTask as label } from '../core/index.js';

export function count(amount: number, one: string, many = `${one}s`): string {
  return `${amount.toLocaleString('en')} ${amount === 1 ? one : many}`;
}

/** The first few items, and how many more there are. */
export function list<T>(items: readonly T[], show: (item: T) => string): string {
  const shown = items.slice(0, MOST_LISTED).map(show);
  const rest = items.length - shown.length;
  const last = rest > 0 ? `${rest.toLocaleString('en')} more` : shown.pop();
  return shown.length === 0 ? (last ?? '') : `${shown.join(', ')} and ${last}`;
}

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.floor(Math.max(ms, 0))} ms`;
  if (ms < 60_000) return `${Math.floor(ms / 100) / 10} s`;
  const minutes = Math.floor(ms / 60_000);
  const text =
    minutes < 60
      ? `${minutes} min ${Math.floor(ms / 1000) % 60} s`
      : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return text.replace(/ 0 \w+$/, '');
}

/** A copy of at most `length` characters. A plain slice would keep the whole text in memory. */
function shorten(text: string, length: number): string {
  return text.length <= length ? text : [...text.slice(0, length), '…'].join('');
}

/** A task's name without quotes, for a page. */
export function title({ id, name }: { id: number; name: string | undefined }): string {
  return name ? plain(name) : `Task #${id}`;
}

/** Any name on one line, without quotes. */
export function plain(name: string): string {
  return printable(shorten(name, LONGEST_TITLE));
}

export function errorText(error: unknown): string {
  return shorten(describeError(error), LONGEST_ERROR);
}

export function schedulerName(scheduler: TaskScheduler): string {
  if (scheduler === TaskScheduler.default) return 'the default scheduler';
  // A bundler may put an underscore before a class's name.
  const kind = printable(scheduler.constructor.name).replace(/^_/, '') || 'scheduler';
  const name = inspectScheduler(scheduler)?.name;
  return name === undefined ? `${kind} #${scheduler.id}` : `${kind} "${plain(name)}"`;
}
