import fc from 'fast-check';
import { Barrier, Channel, Semaphore, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';

const settings = { seed: 20, numRuns: 150 };

// The spans are short so that arrivals, cancels, time-outs and releases often tie.
const ms = fc.nat(6);
const callers = fc.array(
  fc.record({
    arriveMs: ms,
    holdMs: ms,
    cancelMs: fc.option(ms, { nil: undefined, freq: 2 }),
    timeoutMs: fc.option(ms, { nil: undefined, freq: 2 }),
    flag: fc.boolean(),
  }),
  { maxLength: 20, size: 'max' },
);

/** Makes each call at its time, with its cancel and its time-out, and waits for all of them. */
function play(plans, call) {
  let arrivals = 0;
  return Promise.all(
    plans.map(async (plan) => {
      const controller = new AbortController();
      if (plan.cancelMs !== undefined)
        void Task.delay(plan.cancelMs).then(() => controller.abort());
      await Task.delay(plan.arriveMs);
      const options = { signal: controller.signal, timeoutMs: plan.timeoutMs };
      await call(plan, options, arrivals++).catch((error) => {
        if (!/^(TaskCanceled|TaskTimeout|ChannelClosed)Error$/.test(error.name)) throw error;
      });
    }),
  );
}

const ascending = (numbers) => [...numbers].sort((a, b) => a - b);

it('a semaphore keeps its limit and its order, never idles, and loses no permit', () =>
  fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 3 }), callers, (permits, plans) =>
      withVirtualTime(async () => {
        const semaphore = new Semaphore(permits);
        const entered = [];
        let inside = 0;
        async function hold(holdMs, arrival) {
          entered.push(arrival);
          expect(++inside).toBeLessThanOrEqual(permits);
          await Task.delay(holdMs);
          expect(semaphore.available === 0 || semaphore.queued === 0).toBe(true);
          inside--;
        }
        await play(plans, async ({ flag, holdMs }, options, arrival) => {
          if (flag) return semaphore.run(() => hold(holdMs, arrival), options);
          const permit = await semaphore.acquire(options);
          await hold(holdMs, arrival);
          permit.release();
        });
        for (const kind of [true, false]) {
          const byArrival = plans.toSorted((a, b) => a.arriveMs - b.arriveMs);
          const order = entered.filter((arrival) => byArrival[arrival].flag === kind);
          expect(order).toEqual(ascending(order));
        }
        expect([semaphore.available, semaphore.queued]).toEqual([permits, 0]);
      }),
    ),
    settings,
  ));

it('a channel delivers exactly the items whose sends succeeded, once each and in order', () =>
  fc.assert(
    fc.asyncProperty(
      fc.integer({ min: 1, max: 3 }),
      callers,
      fc.nat(14),
      (capacity, plans, closeMs) =>
        withVirtualTime(async () => {
          const channel = new Channel<number>(capacity);
          const [sent, receivedByArrival] = [[], []];
          void Task.delay(closeMs).then(() => channel.close());
          await play(plans, async ({ flag }, options, arrival) => {
            if (flag) await channel.send(arrival, options).then(() => sent.push(arrival));
            else receivedByArrival[arrival] = await channel.receive(options);
            expect(channel.size).toBeLessThanOrEqual(capacity);
          });
          const received = receivedByArrival.flat();
          for await (const item of channel) received.push(item);
          expect(received).toEqual(ascending(sent));
        }),
    ),
    settings,
  ));

it('a barrier ends each phase with exactly its participants, in order of arrival', () =>
  fc.assert(
    fc.asyncProperty(fc.integer({ min: 1, max: 4 }), callers, (participants, plans) =>
      withVirtualTime(async () => {
        const barrier = new Barrier(participants);
        const phaseByArrival = [];
        await play(plans, async (_, { signal, timeoutMs = 50 }, arrival) => {
          phaseByArrival[arrival] = await barrier.signalAndWait({ signal, timeoutMs });
        });
        const length = barrier.currentPhase * participants;
        const expected = Array.from({ length }, (_, index) => Math.floor(index / participants));
        expect(phaseByArrival.flat()).toEqual(expected);
        expect(barrier.participantsRemaining).toBe(participants);
      }),
    ),
    settings,
  ));
