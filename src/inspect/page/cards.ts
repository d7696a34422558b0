import type { Card, Gauge, PageContext, View } from './model.js';

/** The schedulers and the supervision tree. */
export function cardsPart({ find, make, ask }: PageContext): (view: View) => void {
  const drawn = new Map<string, string>();

  function gaugeOf({ label, used, limit }: Gauge): HTMLElement {
    const gauge = make('div', used >= limit ? 'gauge full' : 'gauge');
    const track = make('span', 'track');
    track.style.setProperty('--used', `${Math.min(used / limit, 1) * 100}%`);
    const amount = `${used.toLocaleString('en')} / ${limit.toLocaleString('en')}`;
    gauge.append(make('span', 'what', label), track, make('span', 'amount', amount));
    return gauge;
  }

  function cardOf({ title, detail, error, tone, depth, gauges, taskId }: Card): HTMLElement {
    const card = make('div', `card ${tone}`);
    const heading = make(taskId === undefined ? 'span' : 'button', 'title', title);
    if (taskId !== undefined) heading.addEventListener('click', () => ask({ selected: taskId }));
    card.style.setProperty('--depth', String(depth));
    card.append(heading, make('span', 'detail', detail), ...gauges.map(gaugeOf));
    if (error !== undefined) card.append(make('span', 'error', `Last crash: ${error}`));
    return card;
  }

  function draw(id: string, cards: readonly Card[]): void {
    const content = JSON.stringify(cards);
    if (drawn.get(id) === content) return;
    drawn.set(id, content);
    find(id).replaceChildren(...cards.map(cardOf));
  }

  return ({ schedulers, supervisors }) => {
    draw('schedulers', schedulers);
    draw('supervisors', supervisors);
  };
}
