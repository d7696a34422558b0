import { concatMap, from, lastValueFrom, mergeMap, toArray } from 'rxjs';
import { SIXTEEN, summing, total, work } from '../numbers.js';

const BURST = 100;

// In bursts, as mergeMap takes quadratic time over one long backlog.
const inBursts = (items, operator) => async () => {
  const burst = (at) => from(items.slice(at * BURST, (at + 1) * BURST)).pipe(operator());
  const bursts = from(items.slice(0, items.length / BURST));
  return total(await lastValueFrom(bursts.pipe(concatMap(burst), toArray())));
};

export default {
  title: 'mergeTask at a concurrency of 16, in bursts of 100',
  size: 100_000,
  target: { must: 1.3, aim: 0.8, against: 'mergeMap' },
  cases: {
    taskloom: summing(async (items) => {
      const { mergeTask } = await import('taskloom');
      return inBursts(items, () => mergeTask(work, SIXTEEN));
    }),
    mergeMap: summing((items) => inBursts(items, () => mergeMap(work, 16))),
  },
};
