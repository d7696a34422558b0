import { Readable } from 'node:stream';
import { SIXTEEN, summing, total, work } from '../numbers.js';

const threeMaps = (source) => source.map(work, SIXTEEN).map(work, SIXTEEN).map(work, SIXTEEN);

export default {
  title: 'Three ordered stages, each at a concurrency of 16',
  size: 100_000,
  target: { must: 0.9, aim: 0.5, against: 'pMapIterable' },
  cases: {
    taskloom: summing(async (items) => {
      const { Pipeline } = await import('taskloom');
      return async () => total(await threeMaps(Pipeline.from(items)).toArray());
    }),
    pMapIterable: summing(async (items) => {
      const { pMapIterable } = await import('p-map');
      const stage = (source) => pMapIterable(source, work, SIXTEEN);
      return async () => {
        let sum = 0;
        for await (const item of stage(stage(stage(items)))) sum += item;
        return sum;
      };
    }),
    'Node streams': summing(
      (items) => async () => total(await threeMaps(Readable.from(items)).toArray()),
    ),
    'RxJS, unordered': summing(async (items) => {
      const { from, lastValueFrom, mergeMap, toArray } = await import('rxjs');
      const stage = () => mergeMap(work, 16);
      return async () =>
        total(await lastValueFrom(from(items).pipe(stage(), stage(), stage(), toArray())));
    }),
    Effect: summing(async (items) => {
      const { Effect, Stream } = await import('effect');
      const stage = Stream.mapEffect((item) => Effect.promise(() => work(item)), SIXTEEN);
      const collect = () => Stream.fromIterable(items).pipe(stage, stage, stage, Stream.runCollect);
      return async () => total(await Effect.runPromise(collect()));
    }),
  },
};
