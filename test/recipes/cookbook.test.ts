import { readdirSync, readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { run } from '../support/consumer.js';

const exactly =
  (...wanted) =>
  (lines) =>
    expect(lines).toEqual(wanted);

const checks = {
  'query-together': exactly(
    'north 12',
    'south failed',
    'east 9',
    'west failed',
    'Error: south is down; Error: west is down',
  ),
  'long-list': exactly(...[1, 2, 3, 4, 5].map((done) => `${done} of 5 done`)),
  quota([records, summary]) {
    expect(records).toBe([1, 2, 3, 4, 5, 6].map((id) => `record ${id}`).join(', '));
    // At three in each 100 ms, the seventh call cannot start before 200 ms.
    expect(Number(/^7 calls in (\d+) ms$/.exec(summary)[1])).toBeGreaterThanOrEqual(200);
  },
  'first-good-answer': exactly('broken ended', 'quick ended', 'slow canceled', 'answer from quick'),
  deadline: exactly('gave up after 50 ms'),
  heartbeat: (lines) => expect(lines.join()).toMatch(/^(beat,)+heartbeat stopped,job done$/),
  'order-by-key'(lines) {
    for (const account of ['A', 'B']) {
      const steps = ['open began', 'open ended', 'close began', 'close ended'];
      expect(lines.filter((line) => line[0] === account)).toEqual(
        steps.map((step) => `${account} ${step}`),
      );
    }
    expect(lines.indexOf('B open began')).toBeLessThan(lines.indexOf('A open ended'));
  },
  'commit-or-roll-back': exactly(
    'good: commit',
    'good: ranToCompletion',
    'bad: roll back',
    'bad: faulted',
    'stopped: roll back',
    'stopped: canceled',
  ),
  'callbacks-and-events': exactly(
    '16 bytes',
    'knock',
    'formatted notes.md',
    'linted notes.md',
    'saved',
  ),
  'initialise-once': exactly(
    '1 Error: not ready',
    '2 connection from try 2',
    '3 connection from try 2',
  ),
  'lock-step': exactly(
    ...[0, 1, 2].map((phase) => `phase ${phase}: ${50 * (phase + 1)} steps so far`),
  ),
  'own-scheduler': exactly('page 1', 'page 4', 'page 3', 'page 2'),
};

it.each(readdirSync('recipes/cookbook'))(
  '%s does what it says, and is in the index',
  async (file) => {
    const path = `recipes/cookbook/${file}`;
    const { stdout, stderr } = await run(process.execPath, ['--import', 'tsx', path]);
    expect(stderr).toBe('');
    checks[file.replace('.ts', '')](stdout.trimEnd().split('\n'));
    expect(readFileSync('docs/cookbook.md', 'utf8')).toContain(`(../${path})`);
  },
);
