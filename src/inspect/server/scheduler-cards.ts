import type { Card } from '../page/model.js';
import { describeSchedulers } from '../schedulers.js';
import type { TaskTracker } from '../tracking/tracker.js';
import type { SchedulerInfo } from '../types.js';
import { count, duration, title } from '../format.js';

const MOST_CARDS = 200;

export function schedulerCards(tracker: TaskTracker): Card[] {
  // Schedulers have no names, so each is shown with one of its tasks.
  const examples = new Map<number | undefined, string>();
  for (const record of tracker.live.values()) {
    if (record.name && !examples.has(record.schedulerId))
      examples.set(record.schedulerId, title(record));
  }
  const isInUse = ({ queued, running }: SchedulerInfo): number => Math.sign(queued + running);
  const schedulers = describeSchedulers(tracker);
  if (schedulers.length > MOST_CARDS) schedulers.sort((a, b) => isInUse(b) - isInUse(a));
  return schedulers.slice(0, MOST_CARDS).map((each) => schedulerCard(each, examples.get(each.id)));
}

function schedulerCard(scheduler: SchedulerInfo, example: string | undefined): Card {
  const { name, queued, running, concurrency, paused, rates } = scheduler;
  const facts = [
    example !== undefined && `runs “${example}”`,
    paused && 'paused',
    concurrency === undefined && count(running, 'running', 'running'),
    count(queued, 'queued', 'queued'),
  ];
  return {
    title: name.replace(/^the d/, 'D'),
    detail: facts.filter(Boolean).join(' · '),
    tone: paused ? 'bad' : queued > 0 ? 'busy' : running > 0 ? 'good' : 'idle',
    depth: 0,
    gauges: [
      ...(concurrency === undefined ? [] : [{ label: 'slots', used: running, limit: concurrency }]),
      ...rates.map(({ intervalMs, used, limit }) => ({
        label: `starts in ${duration(intervalMs)}`,
        used,
        limit,
      })),
    ],
  };
}
