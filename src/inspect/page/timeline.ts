import type { Bar, PageContext, Timeline, View } from './model.js';

/** The bodies that ran lately, a bar for each. */
export function timelinePart({ query, find, write, ask }: PageContext): (view: View) => void {
  const AXIS_PX = 18;
  const TICKS = 5;
  const SHORTEST_LABEL_PX = 44;
  const canvas = find<HTMLCanvasElement>('timeline');
  const span = find<HTMLSelectElement>('span');
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  let shown: Timeline = { spanMs: 0, lanes: 1, bars: [], note: '' };

  function boxOf(bar: Bar, width: number, height: number): DOMRect {
    const lanePx = (height - AXIS_PX) / shown.lanes;
    const barPx = Math.max((bar.to - bar.from) * width - 1, 2);
    return new DOMRect(bar.from * width, bar.lane * lanePx, barPx, lanePx - 2);
  }

  function barAt({ offsetX, offsetY }: MouseEvent): Bar | undefined {
    const { clientWidth, clientHeight } = canvas;
    return shown.bars.findLast((bar) => {
      const { left, right, top, bottom } = boxOf(bar, clientWidth, clientHeight);
      return offsetX >= left - 1 && offsetX <= right + 1 && offsetY >= top && offsetY <= bottom;
    });
  }

  function drawAxis(width: number, height: number, style: CSSStyleDeclaration): void {
    for (let tick = 0; tick < TICKS; tick++) {
      const x = Math.round((width * tick) / TICKS);
      context.fillStyle = style.getPropertyValue('--line');
      context.fillRect(x, 0, 1, height);
      context.fillStyle = style.getPropertyValue('--dim');
      context.fillText(
        `${(shown.spanMs * (TICKS - tick)) / TICKS / 1000} s ago`,
        x + 5,
        height - 7,
      );
    }
  }

  function drawBar(bar: Bar, box: DOMRect, style: CSSStyleDeclaration): void {
    const hasLabel = box.width >= SHORTEST_LABEL_PX && box.height >= 10;
    const isSolid = bar.id === query.selected || bar.status === 'faulted' || box.width < 4;
    context.fillStyle = style.getPropertyValue(`--${bar.status}`);
    context.globalAlpha = isSolid ? 1 : 0.3;
    context.beginPath();
    context.roundRect(box.x, box.y, box.width, box.height, 2);
    context.fill();
    context.globalAlpha = 1;
    if (!hasLabel) return;
    context.save();
    context.clip();
    context.fillStyle = style.getPropertyValue(isSolid ? '--panel' : '--text');
    context.fillText(bar.name, box.x + 4, box.y + box.height / 2 + 1);
    context.restore();
  }

  span.addEventListener('change', () => ask({ spanMs: Number(span.value) }));
  canvas.addEventListener('click', (event) =>
    ask({ selected: barAt(event)?.id ?? query.selected }),
  );
  canvas.addEventListener('mousemove', (event) => {
    const bar = barAt(event);
    canvas.title = bar === undefined ? '' : `${bar.name}: ${bar.detail}`;
    canvas.style.cursor = bar === undefined ? '' : 'pointer';
  });

  return ({ timeline }) => {
    shown = timeline;
    const { clientWidth: width, clientHeight: height } = canvas;
    const style = getComputedStyle(canvas);
    canvas.width = width * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.font = `10px ${style.fontFamily}`;
    context.textBaseline = 'middle';
    drawAxis(width, height, style);
    for (const bar of timeline.bars) drawBar(bar, boxOf(bar, width, height), style);
    write(find('timeline-note'), timeline.note);
  };
}
