import { createRequire } from 'node:module';
import { afterEach, beforeEach, expect, vi } from 'vitest';
import { idle } from '../support/turns.js';

/** React 18 is this folder's, and React 19 is the root's. */
export const requireFor = (major: number) =>
  createRequire(new URL(major === 18 ? './' : '../../', import.meta.url));

/** Real React on jsdom. A test fails if React warns of anything, as it does of a bad hydration. */
export function setUpReact(major: number) {
  const { window } = new (requireFor(18)('jsdom').JSDOM)();
  Object.assign(globalThis, { window, document: window.document, IS_REACT_ACT_ENVIRONMENT: true });
  globalThis.navigator ??= window.navigator;
  const require = requireFor(major);
  const React = require('react');
  const { createRoot, hydrateRoot } = require('react-dom/client');
  const { renderToString } = require('react-dom/server');
  expect(parseInt(React.version)).toBe(major);
  const roots = [];
  let consoleError;

  /** Runs `step`, and then whatever tasks and renders follow from it. */
  async function act(step = () => {}) {
    await React.act(async () => void (await step()));
    await React.act(idle);
  }

  beforeEach(() => void (consoleError = vi.spyOn(console, 'error')));
  afterEach(async () => {
    await act(() => roots.splice(0).forEach((root) => root.unmount()));
    const { calls } = consoleError.mock;
    consoleError.mockRestore();
    expect(calls).toEqual([]);
  });

  /** Renders a component that calls `useHook(props)` under StrictMode, inside `wrap`. */
  async function renderHook(
    useHook,
    props = {},
    { wrap = (child, _) => child, hydrate = false } = {},
  ) {
    const renders = [];
    const commits = [];
    function View(props) {
      const value = useHook(props);
      renders.push({ ...props, ...value });
      React.useInsertionEffect(() => void commits.push(value));
      return React.createElement('p', null, `${value.status} ${value.result ?? ''}`.trim());
    }
    const treeOf = (props) =>
      React.createElement(React.StrictMode, null, wrap(React.createElement(View, props), props));
    const container = document.createElement('div');
    const html = hydrate ? renderToString(treeOf(props)) : '';
    container.innerHTML = html;
    let root;
    await act(() => {
      if (hydrate) root = hydrateRoot(container, treeOf(props));
      else (root = createRoot(container)).render(treeOf(props));
    });
    roots.push(root);
    return {
      html,
      renders,
      commits,
      text: () => container.textContent,
      current: () => renders.at(-1),
      render: (props) => root.render(treeOf(props)),
      rerender: (props) => act(() => root.render(treeOf(props))),
      unmount: () => act(() => root.unmount()),
    };
  }

  return { React, act, renderHook, renderToString };
}
