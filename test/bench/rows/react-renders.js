import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';

const REPORTS = 10_000;

async function until(isDone) {
  while (!isDone()) await nextTurn();
}

/** React needs no more of a DOM than this to render a component that gives `null`. */
function createContainer() {
  const ignore = () => {};
  const document = { nodeType: 9, addEventListener: ignore };
  globalThis.window = { document, HTMLIFrameElement: class {} };
  return { nodeType: 1, tagName: 'DIV', ownerDocument: document, addEventListener: ignore };
}

export default {
  title: '10,000 progress reports in one tick, through useTaskRunner',
  unit: 'renders',
  target: { most: 1 },
  cases: {
    async taskloom() {
      const { createElement } = await import('react');
      const { createRoot } = await import('react-dom/client');
      const { useTaskRunner } = await import('taskloom/react');
      const states = [];
      let report;
      const body = (_, context) => new Promise(() => (report = context.report));
      function View() {
        states.push(useTaskRunner(body, { policy: 'switch' }));
        return null;
      }
      createRoot(createContainer()).render(createElement(View));
      await until(() => states.length > 0);
      return {
        async run() {
          report = undefined;
          states[0].run();
          await until(() => report !== undefined && states.at(-1).status === 'running');
          await nextTurn();
          const before = states.length;
          for (let done = 1; done <= REPORTS; done++) report(done);
          await until(() => states.at(-1).progress === REPORTS);
          await nextTurn();
          return { figure: states.length - before, result: states.at(-1).progress };
        },
        check: (progress) => assert.equal(progress, REPORTS),
      };
    },
  },
};
