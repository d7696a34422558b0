import type { Row, PageContext, View } from './model.js';

/** The task tree. Only the rows in sight are fetched and drawn, however many tasks there are. */
export function treePart({ query, find, make, write, ask }: PageContext): (view: View) => void {
  const ROW_PX = 26;
  const SPARE_ROWS = 30;
  const DEEPEST_INDENT = 12;
  const scroller = find('scroller');
  const list = find('rows');
  const filter = find<HTMLInputElement>('filter');
  // A row is kept from one view to the next, or a click and the focus could be lost in between.
  const drawn = new Map<number, HTMLElement>();

  function askForRowsInSight(): void {
    ask({
      from: Math.max(Math.floor(scroller.scrollTop / ROW_PX) - SPARE_ROWS, 0),
      count: Math.ceil(scroller.clientHeight / ROW_PX) + 2 * SPARE_ROWS,
    });
  }

  function create(id: number): HTMLElement {
    const row = make('div', 'row');
    const fold = make('button', 'fold');
    fold.addEventListener('click', (event) => {
      event.stopPropagation();
      if (!query.folded.delete(id)) query.folded.add(id);
      ask({});
    });
    const cells = ['note', 'status', 'age', 'site'].map((name) => make('span', name));
    row.append(fold, make('button', 'name'), ...cells);
    row.addEventListener('click', () => ask({ selected: id }));
    drawn.set(id, row);
    return row;
  }

  function update(element: HTMLElement, row: Row): void {
    const [fold, name, note, status, age, site] = element.children;
    const isFolded = query.folded.has(row.id);
    element.dataset['status'] = row.status;
    element.title = `${row.name} (#${row.id}) ${row.note}\n${row.site}`;
    element.classList.toggle('selected', row.id === query.selected);
    element.style.setProperty('--depth', String(Math.min(row.depth, DEEPEST_INDENT)));
    fold?.toggleAttribute('disabled', row.childCount === 0);
    fold?.setAttribute('aria-label', isFolded ? 'Unfold' : 'Fold');
    write(fold, row.childCount === 0 ? '' : isFolded ? '▸' : '▾');
    write(name, row.name);
    write(note, isFolded ? `${row.childCount} below` : row.note);
    write(status, row.status);
    write(age, row.age);
    write(site, row.site.replace(/^.*[\\/]/, ''));
  }

  scroller.addEventListener('scroll', askForRowsInSight, { passive: true });
  addEventListener('resize', askForRowsInSight);
  filter.addEventListener('input', () => {
    scroller.scrollTop = 0;
    ask({ filter: filter.value, from: 0 });
  });

  return ({ rows, from, total }) => {
    const wanted = new Set(rows.map(({ id }) => id));
    for (const [id, element] of drawn) {
      if (!wanted.has(id) && drawn.delete(id)) element.remove();
    }
    rows.forEach((row, index) => {
      const element = drawn.get(row.id) ?? create(row.id);
      update(element, row);
      const present = list.children[index] ?? null;
      if (present !== element) list.insertBefore(element, present);
    });
    list.style.height = `${total * ROW_PX}px`;
    list.style.paddingTop = `${Math.min(from, total) * ROW_PX}px`;
    find('no-rows').hidden = total > 0;
  };
}
