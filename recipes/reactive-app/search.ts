import { animationFrameScheduler, fromEvent, map, observeOn } from 'rxjs';
import { switchTask, Task } from 'taskloom';
import { element } from './elements.js';

const MOST_SHOWN = 10;

const input = element('query', HTMLInputElement);
const status = element('search-status', HTMLElement);
const list = element('matches', HTMLUListElement);

/** Stands in for a server. Short queries are slower, so without a cancel answers would cross. */
async function findZones(query: string, signal: AbortSignal): Promise<string[]> {
  await Task.delay(600 / query.length, { signal });
  return Intl.supportedValuesOf('timeZone')
    .map((zone) => zone.replaceAll('_', ' '))
    .filter((zone) => zone.toLowerCase().includes(query.toLowerCase()));
}

export function mountSearch(): void {
  let canceled = 0;
  fromEvent(input, 'input')
    .pipe(
      map(() => input.value.trim()),
      switchTask(async (query, { signal }) => {
        signal.addEventListener('abort', () => canceled++);
        return { query, zones: query === '' ? [] : await findZones(query, signal) };
      }),
      observeOn(animationFrameScheduler),
    )
    .subscribe(({ query, zones }) => {
      const found = query === '' ? '' : `Matches for “${query}”: ${zones.length}. `;
      status.textContent = `${found}Searches canceled so far: ${canceled}.`;
      list.replaceChildren(...zones.slice(0, MOST_SHOWN).map(itemOf));
    });
}

function itemOf(text: string): HTMLLIElement {
  return Object.assign(document.createElement('li'), { textContent: text });
}
