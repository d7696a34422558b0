import type { Bar, Shell, Timeline, View } from './model.js';

/** The bodies that ran lately, a bar for each. */
export function timelinePart({ query, find, write, ask }: Shell): (view: View) => void {
  const AXIS_PX = 18;
  const TICKS = 5;
  const SHORTEST_LABEL_PX = 44;
  const canvas = find<HTMLCanvasElement>('timeline');
  const span = find<HTMLSelectElement>('span');
  const pen = canvas.getContext('2d') as CanvasRenderingContext2D;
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
      pen.fillStyle = style.getPropertyValue('--line');
      pen.fillRect(x, 0, 1, height);
      pen.fillStyle = style.getPropertyValue('--dim');
      pen.fillText(`${(shown.spanMs * (TICKS - tick)) / TICKS / 1000} s ago`, x + 5, height - 7);
    }
  }

  function drawBar(bar: Bar, box: DOMRect, style: CSSStyleDeclaration): void {
    const hasLabel = box.width >= SHORTEST_LABEL_PX && box.height >= 10;
    const isSolid = bar.id === query.selected || bar.status === 'faulted' || box.width < 4;
    pen.fillStyle = style.getPropertyValue(`--${bar.status}`);
    pen.globalAlpha = isSolid ? 1 : 0.3;
    pen.beginPath();
    pen.roundRect(box.x, box.y, box.width, box.height, 2);
    pen.fill();
    pen.globalAlpha = 1;
    if (!hasLabel) return;
    pen.save();
    pen.clip();
    pen.fillStyle = style.getPropertyValue(isSolid ? '--panel' : '--text');
    pen.fillText(bar.name, box.x + 4, box.y + box.height / 2 + 1);
    pen.restore();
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
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = `10px ${style.fontFamily}`;
    pen.textBaseline = 'middle';
    drawAxis(width, height, style);
    for (const bar of timeline.bars) drawBar(bar, boxOf(bar, width, height), style);
    write(find('timeline-note'), timeline.note);
  };
}
