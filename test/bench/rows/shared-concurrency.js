import { throughputCases } from '../limiters.js';

export default {
  title: 'no-op bodies under a shared concurrency of 16, with a backlog (needs redis-server)',
  size: 3000,
  perSecond: true,
  // 15 and 50 times its rate.
  target: { must: 0.0666, aim: 0.02 },
  cases: throughputCases(['taskloom', 'Bottleneck'], { concurrency: 16 }, (size, call) =>
    Promise.all(Array.from({ length: size }, call)),
  ),
};
