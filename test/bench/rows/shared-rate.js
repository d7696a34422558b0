import { throughputCases } from '../limiters.js';

const AT_A_TIME = 16;
const rate = { limit: 1_000_000, intervalMs: 1000 };

function offer(size, call) {
  let left = size;
  return Promise.all(
    Array.from({ length: AT_A_TIME }, async () => {
      while (left-- > 0) await call();
    }),
  );
}

export default {
  title:
    'no-op bodies under a shared rate that is never reached, 16 at a time (needs redis-server)',
  size: 20_000,
  perSecond: true,
  // 0.8 and 2 times its rate.
  target: { must: 1.25, aim: 0.5 },
  cases: throughputCases(['taskloom', 'rate-limiter-flexible'], { rate }, offer),
};
