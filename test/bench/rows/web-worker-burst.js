import { casesOf } from '../web-worker/cases.js';

// Comlink sends every call at once. The pool keeps its queue, so that a queued call can be canceled.
export default {
  title: 'echo calls to a Web Worker in Chromium, all at once',
  size: 3000,
  cases: casesOf(
    async (echo, size) => {
      const calls = Array.from({ length: size }, (_, id) => echo({ id, text: 'echo' }));
      return (await Promise.all(calls)).map(({ id }) => id);
    },
    { withIsolated: true },
  ),
};
