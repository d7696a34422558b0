import { Task, TaskCompletionSource, TaskRunner } from 'taskloom';
import { useTask, useTaskRunner, useTaskState } from 'taskloom/react';
import { describe, expect, it, vi } from 'vitest';
import { manualBody, manualRunner } from '../runner/support.js';
import { takeUnobserved } from '../support/faults.js';
import { describeWithPackages } from '../support/programs.js';
import { gate, idle } from '../support/turns.js';
import { setUpReact } from './react-support.js';

export function describeHooks(major: number) {
  describeWithPackages('apps', `React ${major}`, () => {
    const react = setUpReact(major);
    describe('useTask', () => testUseTask(react));
    describe('useTaskRunner', () => testUseTaskRunner(react));
    describe('useTaskState', () => testUseTaskState(react));
    if (major >= 19) describe('Activity', () => testActivity(react));
  });
}

const useLoad = (body, options?) => (props) =>
  useTask((context) => body(props.id, context), [props.id], options);

function testUseTask({ React, act, renderHook, renderToString }) {
  it('has one live run under StrictMode, and runs again on request', async () => {
    const { body, started, succeed } = manualBody();
    const view = await renderHook(useLoad(body), { id: 'a' });
    expect([started, view.text()]).toEqual([['a'], 'running']);
    await act(() => succeed('a'));
    expect(view.text()).toBe('ranToCompletion a done');
    await act(() => void view.current().rerun({ type: 'click' }));
    expect([started, view.text(), view.current().input]).toEqual([
      ['a', 'a'],
      'running a done',
      undefined,
    ]);
    await act(() => view.current().cancel());
    expect(view.text()).toBe('canceled a done');
  });

  it.each([undefined, 'merge', 'exhaust', 'latest', 'join'])(
    "never shows old deps' outcome as the new ones', under policy %s",
    async (policy) => {
      const { body, calls, succeed, fail } = manualBody();
      const view = await renderHook(useLoad(body, { policy }), { id: 'a' });
      await act(() => succeed('a'));
      await view.rerender({ id: 'b' });
      await act(() => fail('b', 'b failed'));
      await view.rerender({ id: 'c' });
      await act(() => calls.get('c').report('c half'));
      await view.rerender({ id: 'd' });
      await act(() => succeed('d'));
      const shown = view.renders.map(({ id, status, result, error, progress }) =>
        [id, status === 'ranToCompletion' ? result : status, error, progress]
          .filter(Boolean)
          .join(': '),
      );
      expect([...new Set(shown)]).toEqual([
        'a: running',
        'a: a done',
        'b: running',
        'b: faulted: b failed',
        'c: running',
        'c: running: c half',
        'd: running',
        'd: d done',
      ]);
      expect(calls.get('c').signal.aborted).toBe(true);
    },
  );

  it('keeps the newer answer, and reports a fault of old deps, when they come late', async () => {
    const { body, succeed, fail } = manualBody();
    const view = await renderHook(useLoad(body), { id: 'stubborn 1' });
    await view.rerender({ id: 'stubborn 2' });
    await view.rerender({ id: 'new' });
    await act(() => succeed('new'));
    await act(() => succeed('stubborn 1'));
    await act(() => fail('stubborn 2', 'late'));
    expect([view.text(), await takeUnobserved()]).toEqual(['ranToCompletion new done', ['late']]);
  });

  it('cancels old deps at once under a debounce, and can be canceled during it', async () => {
    const { body, started, fail } = manualBody();
    const useHook = ({ id, debounceMs }) => useLoad(body, { debounceMs })({ id });
    const view = await renderHook(useHook, { id: 'stubborn', debounceMs: 0 });
    await view.rerender({ id: 'b', debounceMs: 60_000 });
    await act(() => fail('stubborn', 'late'));
    expect([view.current().error, await takeUnobserved()]).toEqual([undefined, ['late']]);
    await act(() => view.current().cancel());
    expect([started, view.text()]).toEqual([['stubborn'], 'canceled']);
  });

  it('is canceled for each deps under a signal that has aborted', async () => {
    const view = await renderHook(
      useLoad(() => 1, { signal: AbortSignal.abort() }),
      { id: 1 },
    );
    await view.rerender({ id: 2 });
    expect(view.text()).toBe('canceled');
  });

  it('starts nothing on a server, or in a render that suspends', async () => {
    const { body, started } = manualBody();
    const View = () => useLoad(body)({ id: 'a' }).status;
    expect(renderToString(React.createElement(View))).toBe('running');
    const useSuspended = () => {
      useLoad(body)({ id: 'b' });
      throw gate().promise;
    };
    const wrap = (child) => React.createElement(React.Suspense, { fallback: 'wait' }, child);
    expect([(await renderHook(useSuspended, {}, { wrap })).text(), started]).toEqual(['wait', []]);
  });

  it('hydrates, runs, and cancels at the unmount', async () => {
    const { body, calls, started } = manualBody();
    const view = await renderHook(useLoad(body), { id: 'a' }, { hydrate: true });
    await view.unmount();
    expect([view.html, started, calls.get('a').signal.aborted]).toEqual([
      '<p>running</p>',
      ['a'],
      true,
    ]);
  });

  it('stops deps that change at every render, but not many changes in one tick', async () => {
    const view = await renderHook(({ id }) => useTask(() => id, [id]), { id: 0 });
    for (let id = 1; id <= 100; id++) React.act(() => view.render({ id }));
    await act();
    expect(view.text()).toBe('ranToCompletion 100');

    class Boundary extends React.Component {
      static getDerivedStateFromError = (error) => ({ error });
      render = () => this.state?.error.message ?? this.props.children;
    }
    const wrap = (child) => React.createElement(Boundary, null, child);
    vi.mocked(console.error).mockImplementation(() => {});
    const looping = await renderHook(() => useTask(() => 1, [{}]), {}, { wrap });
    vi.mocked(console.error).mockClear();
    expect(looping.text()).toMatch(/^useTask: deps change at every render/);
  });

  it('names the mistake in a bad argument', () => {
    const render = (useHook) => () => renderToString(React.createElement(useHook));
    expect(render(() => useTask(() => 1))).toThrow('useTask: deps must be an array');
    expect(render(() => useTask(Promise.resolve(), []))).toThrow('Pass () => work()');
    expect(render(() => useTask(() => 1, [], { key: String }))).toThrow('key must be left out');
    expect(render(() => useTaskRunner(() => 1))).toThrow(/^useTaskRunner: policy[^]+'exhaust'/);
    expect(render(() => useTaskState(Promise.resolve()))).toThrow('use Task.from');
  });
}

function testUseTaskRunner({ React, act, renderHook }) {
  it('makes one request of a double click', async () => {
    const { body, started, succeed } = manualBody();
    const view = await renderHook(
      () => useTaskRunner(body, { policy: 'exhaust' }),
      {},
      { hydrate: true },
    );
    await act(() => void view.current().run('first'));
    await act(() => void view.current().run('second'));
    await act(() => succeed('first'));
    expect([view.html, started, view.text()]).toEqual([
      '<p>idle</p>',
      ['first'],
      'ranToCompletion first done',
    ]);
    await act(() => view.current().reset());
    expect(view.text()).toBe('idle');
  });

  it('saves the last text after the save that is going, with the newest props', async () => {
    const { body, started, succeed } = manualBody();
    const useSave = ({ file }) =>
      useTaskRunner((text, context) => body(`${file} ${text}`, context), { policy: 'latest' });
    const view = await renderHook(useSave, { file: 'old' });
    for (const text of 'abc') await act(() => void view.current().run(text));
    await view.rerender({ file: 'new' });
    expect(started).toEqual(['old a']);
    await act(() => succeed('old a'));
    expect(started).toEqual(['old a', 'new c']);
  });

  it('follows its options, and keeps its functions', async () => {
    const { body, started } = manualBody();
    const view = await renderHook(
      ({ policy, keyOf }) => useTaskRunner(body, { policy, key: keyOf }),
      { policy: 'exhaust' },
    );
    const { run, cancel, reset } = view.current();
    await act(() => ['a', 'dropped'].forEach((input) => run(input)));
    await view.rerender({ policy: 'merge' });
    await act(() => void run('b'));
    await view.rerender({ policy: 'exhaust', keyOf: String });
    await act(() => void run('c'));
    expect(started).toEqual(['a', 'b', 'c']);
    expect(view.current()).toMatchObject({ run, cancel, reset, running: 3 });
  });

  it('starts the runs that wait when its concurrency is raised', async () => {
    const { body, started } = manualBody();
    const useHook = ({ concurrency }) => useTaskRunner(body, { policy: 'merge', concurrency });
    const view = await renderHook(useHook, { concurrency: 1 });
    await act(() => [...'abc'].forEach((input) => view.current().run(input)));
    await view.rerender({ concurrency: 2 });
    expect([started, view.current().queued]).toEqual([['a', 'b'], 1]);
  });

  it("can be run by a child's effect at the mount, but by nothing after the unmount", async () => {
    const { body, calls, started } = manualBody();
    function useParent() {
      const runner = useTaskRunner(body, { policy: 'exhaust' });
      // A layout effect comes before the hook's own, as a child's effect does.
      React.useLayoutEffect(() => void runner.run('a'), []);
      return runner;
    }
    const view = await renderHook(useParent);
    expect([started, calls.get('a').signal.aborted]).toEqual([['a'], false]);
    await view.unmount();
    const late = view.current().run('late');
    expect([calls.get('a').signal.aborted, late.status]).toEqual([true, 'canceled']);
  });

  it('observes a fault that it shows, and reports one that comes after the unmount', async () => {
    const { body, fail } = manualBody();
    const view = await renderHook(() => useTaskRunner(body, { policy: 'merge' }));
    await act(() => (view.current().run('a'), fail('a', 'shown')));
    expect(view.current().error).toBe('shown');
    await act(() => void view.current().run('stubborn'));
    await view.unmount();
    await fail('stubborn', 'late');
    expect(await takeUnobserved()).toEqual(['late']);
  });

  it.each([
    ['in one tick', false, 1],
    ['with a microtask between them', true, 17],
  ])('renders 10,000 reports %s sparingly', async (_, awaits, most) => {
    const { body, calls } = manualBody();
    const view = await renderHook(() => useTaskRunner(body, { policy: 'merge' }));
    await act(() => void view.current().run('a'));
    const before = view.commits.length;
    // Outside `act`, which would do the batching itself.
    globalThis.IS_REACT_ACT_ENVIRONMENT = false;
    for (let done = 1; done <= 10_000; done++) {
      calls.get('a').report(done);
      if (awaits) await null;
    }
    await idle();
    globalThis.IS_REACT_ACT_ENVIRONMENT = true;
    expect(view.commits.length - before).toBeLessThanOrEqual(most);
    expect(view.current().progress).toBe(10_000);
  });
}

function testUseTaskState({ act, renderHook }) {
  const useWatch = ({ source }) => useTaskState(source);

  it('follows a task from start to end, and then another', async () => {
    const { body, calls, succeed } = manualBody();
    const task = Task.create((context) => body('a', context));
    const view = await renderHook(useWatch, { source: undefined });
    await view.rerender({ source: task });
    expect(view.text()).toBe('idle');
    await act(() => void task.start());
    await act(() => calls.get('a').report(0.5));
    expect(view.current()).toMatchObject({ status: 'running', running: 1, progress: 0.5 });
    await act(() => succeed('a'));
    expect(view.text()).toBe('ranToCompletion a done');
    await view.rerender({ source: Task.fromCanceled() });
    expect(view.current()).toMatchObject({
      status: 'canceled',
      result: undefined,
      error: undefined,
    });
  });

  it("observes a task's fault by showing it", async () => {
    const source = new TaskCompletionSource();
    const view = await renderHook(useWatch, { source: source.task });
    await act(() => source.setError('shown'));
    expect([view.current().error, await takeUnobserved()]).toEqual(['shown', []]);
  });

  it('leaves a runner going at the unmount', async () => {
    const { runner, succeed } = manualRunner({ policy: 'switch' });
    const view = await renderHook(useWatch, { source: runner });
    await act(() => void runner.run('a'));
    expect(view.text()).toBe('running');
    await view.unmount();
    await succeed('a');
    expect(runner.state.result).toBe('a done');
  });

  it('hydrates whatever its source has done since the server rendered', async () => {
    const runner = new TaskRunner(() => 1, { policy: 'merge' });
    const task = runner.run();
    await task;
    for (const [source, html] of [
      [runner, '<p>idle</p>'],
      [task, '<p>running</p>'],
    ]) {
      const view = await renderHook(useWatch, { source }, { hydrate: true });
      expect([view.html, view.text()]).toEqual([html, 'ranToCompletion 1']);
    }
  });
}

function testActivity({ React, act, renderHook }) {
  const wrap = (child, { mode }) => React.createElement(React.Activity, { mode }, child);

  it('useTask runs only while it is shown', async () => {
    const { body, calls, started, succeed } = manualBody();
    const view = await renderHook(useLoad(body), { id: 'a', mode: 'hidden' }, { wrap });
    expect(started).toEqual([]);
    await view.rerender({ id: 'a', mode: 'visible' });
    await view.rerender({ id: 'a', mode: 'hidden' });
    expect(calls.get('a').signal.aborted).toBe(true);
    await view.rerender({ id: 'a', mode: 'visible' });
    await act(() => succeed('a'));
    expect([started, view.text()]).toEqual([['a', 'a'], 'ranToCompletion a done']);
    expect(view.commits.map(({ status }) => status)).not.toContain('canceled');
  });

  it('useTaskRunner cancels when it is hidden, and works when it is shown again', async () => {
    const { body, calls, succeed } = manualBody();
    const useHook = () => useTaskRunner(body, { policy: 'exhaust' });
    const view = await renderHook(useHook, { mode: 'visible' }, { wrap });
    await act(() => void view.current().run('a'));
    await view.rerender({ mode: 'hidden' });
    await view.rerender({ mode: 'visible' });
    expect(view.text()).toBe('canceled');
    await act(() => (view.current().run('b'), succeed('b')));
    expect(view.text()).toBe('ranToCompletion b done');
    await view.rerender({ mode: 'hidden' });
    await act(() => void view.current().run('while hidden'));
    await view.unmount();
    expect(calls.get('while hidden').signal.aborted).toBe(true);
  });
}
