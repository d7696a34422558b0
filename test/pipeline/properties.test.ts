import fc from 'fast-check';
import { LimitedScheduler, Pipeline, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { counter, meter, upTo } from './support.js';

const COUNT = 20;
const settings = { seed: 3, numRuns: 150 };
const between = (min: number, max: number) => fc.integer({ min, max });
const maybe = <T>(value: fc.Arbitrary<T>) => fc.option(value, { nil: undefined, freq: 2 });
const perItem = <T>(value: fc.Arbitrary<T>) =>
  fc.array(value, { minLength: COUNT, maxLength: COUNT });

const stages = fc.array(
  fc.record({
    kind: fc.constantFrom('map', 'filter', 'flatMap', 'generator', 'expand'),
    concurrency: between(1, 4),
    capacity: between(1, 4),
    ordered: fc.boolean(),
    rate: maybe(fc.record({ limit: between(1, 4), intervalMs: between(1, 40) })),
    keys: maybe(between(1, 3)),
    schedulerSlots: maybe(between(1, 3)),
    timeoutMs: maybe(between(25, 30)),
    ignoresSignal: fc.boolean(),
    durations: perItem(between(0, 20)),
    /** How many attempts fail for each item, of the three that it gets. */
    failures: perItem(
      fc.oneof({ arbitrary: fc.constant(0), weight: 6 }, { arbitrary: between(1, 3), weight: 1 }),
    ),
  }),
  { minLength: 1, maxLength: 3 },
);

/** Adds a stage that passes its items on, and gives it with a check of what its bodies saw. */
function addStage(pipeline, spec, onError, clock) {
  const { kind, concurrency, capacity, ordered, rate, keys } = spec;
  // A generator that has filled its capacity waits for the reader, and that counts towards its time.
  const timeoutMs = kind === 'generator' && capacity === 1 ? undefined : spec.timeoutMs;
  const slots = spec.schedulerSlots;
  const bodies = meter();
  const starts: number[] = [];
  const attempts = upTo(COUNT).fill(0);
  const arrivals: number[] = [];
  const work = async (n, { signal }) => {
    starts.push(clock.now());
    const fails = attempts[n]++ < spec.failures[n];
    const hangs = fails && timeoutMs !== undefined && n % 2 === 0;
    await bodies.work(n, hangs ? 50 : spec.durations[n], spec.ignoresSignal ? undefined : signal);
    if (fails && !hangs) throw new Error(`bad ${n}`);
  };
  const body = {
    map: (n, context) => work(n, context).then(() => n),
    filter: (n, context) => work(n, context).then(() => true),
    flatMap: (n, context) => work(n, context).then(() => [n]),
    expand: work,
    async *generator(n, context) {
      await work(n, context);
      yield n;
    },
  }[kind];
  const next = pipeline[kind === 'generator' ? 'flatMap' : kind](body, {
    ...{ concurrency, capacity, ordered, rate, timeoutMs, onError },
    key: keys && ((n) => (arrivals.push(n), n % keys)),
    scheduler: slots && new LimitedScheduler({ concurrency: slots }),
    retry: { attempts: 3, backoff: { initialMs: 7 } },
  });
  const check = () => {
    expect(bodies.live).toBe(0);
    expect(bodies.peak).toBeLessThanOrEqual(Math.min(concurrency, keys ?? 9, slots ?? 9));
    for (let i = rate?.limit ?? Infinity; i < starts.length; i++) {
      expect(starts[i] - starts[i - rate.limit]).toBeGreaterThanOrEqual(rate.intervalMs);
    }
    for (const key of upTo(keys ?? 0)) {
      const turns = bodies.started.filter((n) => n % keys === key).map((n) => arrivals.indexOf(n));
      expect(turns).toEqual(turns.toSorted((a, b) => a - b));
    }
  };
  return { next, check };
}

function build(specs, onError, clock) {
  const source = counter(COUNT);
  let pipeline = Pipeline.from(source);
  const checks = specs.map((spec) => {
    const { next, check } = addStage(pipeline, spec, onError, clock);
    pipeline = next;
    return check;
  });
  return { source, pipeline, check: () => checks.forEach((check) => check()) };
}

it('gives each good item once, in order where asked, within every limit and bound', () =>
  fc.assert(
    fc.asyncProperty(stages, perItem(fc.constantFrom(0, 0, 5, 500)), (specs, stalls) =>
      withVirtualTime(async (clock) => {
        const [results, skipped] = [[], []];
        const { source, pipeline, check } = build(specs, (_, n) => skipped.push(n), clock);
        const bound = specs.reduce((sum, spec) => sum + spec.concurrency + spec.capacity, 0);
        for await (const n of pipeline) {
          results.push(n);
          await Task.delay(stalls[n]);
          expect(source.taken - results.length - skipped.length).toBeLessThanOrEqual(bound);
        }
        if (!specs.every(({ ordered }) => ordered)) results.sort((a, b) => a - b);
        expect(results).toEqual(upTo(COUNT).filter((n) => specs.every((s) => s.failures[n] < 3)));
        expect(results.length + skipped.length).toBe(COUNT);
        check();
      }),
    ),
    settings,
  ));

it('leaves no body live and no source open, however and whenever it ends', () =>
  fc.assert(
    fc.asyncProperty(
      stages,
      fc.constantFrom('stop', 'continue'),
      maybe(between(1, 200)),
      between(1, 30),
      fc.boolean(),
      (specs, onError, cancelAt, wanted, forks) =>
        withVirtualTime(async (clock) => {
          const { source, pipeline, check } = build(specs, onError, clock);
          const last = forks ? Pipeline.merge(...pipeline.partition((n) => n % 2)) : pipeline;
          const task = last.take(wanted).toArray();
          if (cancelAt !== undefined) clock.setTimeout(() => task.cancel(), cancelAt);
          await Task.whenAllSettled([task]);
          check();
          expect(source.closed).toBe(true);
          const counts = task.progress.stages;
          expect(counts.filter(({ waiting, running }) => waiting !== 0 || running !== 0)).toEqual(
            [],
          );
          const failed = counts.reduce((sum, stage) => sum + stage.failed, 0);
          expect(task.isFaulted ? task.error.failures.length : 0).toBe(failed);
        }),
    ),
    settings,
  ));

it('starts each item at the first moment that a slot and the rate allow', () =>
  fc.assert(
    fc.asyncProperty(
      perItem(between(0, 30)),
      between(1, 5),
      fc.record({ limit: between(1, 6), intervalMs: between(1, 40) }),
      (durations, concurrency, rate) =>
        withVirtualTime(async (clock) => {
          const starts: number[] = [];
          const body = (ms: number) => (starts.push(clock.now()), Task.delay(ms));
          await Pipeline.from(durations).forEach(body, { concurrency, rate });
          const freeAt = upTo(concurrency).fill(0);
          const expected: number[] = [];
          for (const ms of durations) {
            const permitAt = (expected.at(-rate.limit) ?? -Infinity) + rate.intervalMs;
            const start = Math.max(freeAt.sort((a, b) => a - b)[0], permitAt);
            expected.push(start);
            freeAt[0] = start + ms;
          }
          expect(starts).toEqual(expected);
        }),
    ),
    settings,
  ));
