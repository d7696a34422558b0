import { casesOf } from '../web-worker/cases.js';

export default {
  title: 'echo calls to a Web Worker in Chromium, one after another',
  size: 3000,
  target: { must: 1 },
  cases: casesOf(async (echo, size) => {
    const ids = [];
    for (let id = 0; id < size; id++) ids.push((await echo({ id, text: 'echo' })).id);
    return ids;
  }),
};
