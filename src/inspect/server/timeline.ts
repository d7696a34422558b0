import type { Bar, Timeline } from '../page/model.js';
import type { TaskRecord } from '../tracking/record.js';
import { count, duration, title } from '../format.js';

const FEWEST_LANES = 10;
const MOST_LANES = 32;
// Of the bodies that start within one column of a lane only one is drawn, which bounds the page's work.
const COLUMNS = 150;

export function timelineOf(
  records: readonly TaskRecord[],
  nowMs: number,
  spanMs: number,
): Timeline {
  const shareAt = (atMs: number): number => Math.min(Math.max(1 + (atMs - nowMs) / spanMs, 0), 1);
  const cells = new Map<number, { record: TaskRecord; lane: number; startedAtMs: number }>();
  let lanes = FEWEST_LANES;
  let total = 0;
  for (const record of records) {
    const { lane, startedAtMs, settledAtMs = nowMs } = record;
    if (lane === undefined || startedAtMs === undefined || shareAt(settledAtMs) === 0) continue;
    total++;
    if (lane >= MOST_LANES) continue;
    lanes = Math.max(lanes, lane + 1);
    const cell = Math.floor(shareAt(startedAtMs) * COLUMNS) * MOST_LANES + lane;
    // Keep the last to start, as it may reach past the column, unless it is short and would hide a fault.
    const isShort = settledAtMs - startedAtMs < spanMs / COLUMNS;
    if (isShort && cells.get(cell)?.record.status === 'faulted') continue;
    cells.set(cell, { record, lane, startedAtMs });
  }

  const bars = Array.from(cells.values(), ({ record, lane, startedAtMs }): Bar => {
    const { id, status, queuedAtMs = startedAtMs, settledAtMs = nowMs } = record;
    const detail = `${status}, queued ${duration(startedAtMs - queuedAtMs)}, ran ${duration(settledAtMs - startedAtMs)}`;
    const [from, to] = [shareAt(startedAtMs), shareAt(settledAtMs)];
    return { id, name: title(record), status, detail, lane, from, to };
  });
  const share = bars.length < total ? `${bars.length.toLocaleString('en')} of ` : '';
  return { spanMs, lanes, bars, note: share + count(total, 'body', 'bodies') };
}
