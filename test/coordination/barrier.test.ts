import { Barrier, InvalidTaskStateError, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { gate, idle, thrownBy } from '../support/turns.js';

it('keeps participants of different speeds in step, phase after phase', () =>
  withVirtualTime(async (clock) => {
    const barrier = new Barrier(3);
    const logs = await Promise.all(
      [10, 20, 30].map(async (ms) => {
        const log = [];
        while (log.length < 3) {
          await Task.delay(ms);
          log.push(`${await barrier.signalAndWait()}@${clock.now()}`);
        }
        return log.join();
      }),
    );
    expect(new Set(logs)).toEqual(new Set(['0@30,1@60,2@90']));
    expect([barrier.currentPhase, barrier.participantsRemaining]).toEqual([3, 3]);
  }));

it('takes back the arrival of a wait that is canceled or times out', () =>
  withVirtualTime(async () => {
    const barrier = new Barrier(2);
    barrier.signalAndWait().cancel();
    expect((await thrownBy(barrier.signalAndWait({ timeoutMs: 5 }))).name).toBe('TaskTimeoutError');
    const waiting = barrier.signalAndWait();
    barrier.signalAndWait({ signal: AbortSignal.abort() });
    expect([waiting.isCompleted, barrier.participantsRemaining]).toEqual([false, 1]);
  }));

it('does not count an arrival whose signal has aborted before its listeners have run', () => {
  const barrier = new Barrier(2);
  const controller = new AbortController();
  let second;
  controller.signal.addEventListener('abort', () => (second = barrier.signalAndWait()));
  barrier.signalAndWait({ signal: controller.signal });
  controller.abort();
  expect([second.isCompleted, barrier.currentPhase]).toEqual([false, 0]);
});

it('waits for an added participant, and not for a removed one', () => {
  const barrier = new Barrier(2);
  const first = barrier.signalAndWait();
  barrier.addParticipant();
  barrier.signalAndWait();
  expect([first.isCompleted, barrier.participantCount]).toEqual([false, 3]);
  barrier.removeParticipant();
  expect(first.result).toBe(0);
});

it('refuses arrivals and removals once it has no participants', () => {
  const barrier = new Barrier(1);
  barrier.removeParticipant();
  expect(barrier.currentPhase).toBe(0);
  expect(() => barrier.signalAndWait()).toThrow(InvalidTaskStateError);
  expect(() => barrier.removeParticipant()).toThrow('addParticipant');
});

it('holds everyone for the post-phase action, and counts later arrivals to the next phase', () =>
  withVirtualTime(async (clock) => {
    const log = [];
    const barrier = new Barrier(2, {
      async postPhaseAction(phase) {
        log.push(`action ${phase}@${clock.now()}`);
        await Task.delay(10);
      },
    });
    const waits = [1, 2, 3, 4].map(() => barrier.signalAndWait());
    expect(barrier.participantsRemaining).toBe(0);
    expect(await Task.whenAll(waits)).toEqual([0, 0, 1, 1]);
    expect([...log, clock.now()]).toEqual(['action 0@0', 'action 1@10', 20]);
  }));

it("gives the action's error to each participant, and carries on", async () => {
  const error = new Error('action');
  const barrier = new Barrier(2, { postPhaseAction: (phase) => phase || Promise.reject(error) });
  const arrive = () => [barrier.signalAndWait(), barrier.signalAndWait()];
  expect(await Promise.all(arrive().map(thrownBy))).toEqual([error, error]);
  expect(await Task.whenAll(arrive())).toEqual([1, 1]);
});

it("reports the action's error when every participant has given up", async () => {
  const { promise, fail } = gate();
  const error = new Error('action');
  new Barrier(1, { postPhaseAction: () => promise }).signalAndWait().cancel();
  await idle();
  fail(error);
  await idle();
  expect(await takeUnobserved()).toEqual([error]);
});
