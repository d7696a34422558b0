import type { Card } from '../page/model.js';
import { describeSupervisors } from '../supervisors.js';
import type { TaskTracker } from '../tracking/tracker.js';
import type { SupervisorInfo } from '../types.js';
import { count, duration, plain } from '../format.js';

type Child = SupervisorInfo['children'][number];

const MOST_CARDS = 300;

export function supervisorCards(tracker: TaskTracker): Card[] {
  const cards = describeSupervisors(tracker).flatMap((root) => treeCards(root, 0, 0));
  if (cards.length <= MOST_CARDS) return cards;
  const title = `… and ${(cards.length - MOST_CARDS).toLocaleString('en')} more`;
  return [...cards.slice(0, MOST_CARDS), { title, detail: '', tone: 'idle', depth: 0, gauges: [] }];
}

function treeCards(supervisor: SupervisorInfo, depth: number, ownRestarts: number): Card[] {
  const { name, strategy, state, restarts, maxRestarts, withinMs, taskId, children } = supervisor;
  const hasBudget = maxRestarts > 0 && Number.isFinite(maxRestarts + withinMs);
  const budget = { label: `restarts in ${duration(withinMs)}`, used: restarts, limit: maxRestarts };
  const own: Card = {
    title: plain(name),
    detail: detailOf([strategy, state], ownRestarts),
    tone: toneOf(state),
    depth,
    gauges: hasBudget ? [budget] : [],
    taskId,
  };
  const below = children.flatMap((child) =>
    child.supervisor === undefined
      ? childCard(child, depth + 1)
      : treeCards(child.supervisor, depth + 1, child.restarts),
  );
  return [own, ...below];
}

function childCard(child: Child, depth: number): Card {
  const { name, kind, status, restarts, queued, lastError, taskId } = child;
  const mailbox = queued === undefined ? [] : [count(queued, 'message')];
  const detail = detailOf([kind, status, ...mailbox], restarts);
  return {
    title: plain(name),
    detail,
    error: lastError,
    tone: toneOf(status),
    depth,
    gauges: [],
    taskId,
  };
}

function detailOf(facts: readonly string[], restarts: number): string {
  return [...facts, ...(restarts > 0 ? [count(restarts, 'restart')] : [])].join(' · ');
}

function toneOf(status: SupervisorInfo['state'] | Child['status']): Card['tone'] {
  if (status === 'running') return 'good';
  if (status === 'stopped' || status === 'waiting') return 'idle';
  return status === 'starting' || status === 'stopping' ? 'busy' : 'bad';
}
