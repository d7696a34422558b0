import type { PageContext, View } from './model.js';

/** The text of `explain`, a paragraph for each line. */
export function explanationPart({ find, make, write }: PageContext): (view: View) => void {
  const panel = find('explanation');

  function kindOf(line: string): string {
    if (line.startsWith('Root cause')) return 'root';
    return line.startsWith(' ') ? 'facts' : 'step';
  }

  return ({ explanation }) => {
    const lines = explanation.split('\n').filter((line) => line !== '');
    while (panel.children.length > lines.length) panel.lastElementChild?.remove();
    lines.forEach((line, index) => {
      const paragraph = panel.children[index] ?? panel.appendChild(make('p', ''));
      paragraph.className = kindOf(line);
      write(paragraph, line);
    });
  };
}
