import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { root } from '../support/types.js';

function startProgram(code: string) {
  const source = `import { shutdownSignal } from 'taskloom/node';\n${code}`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', source], {
    cwd: root,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  return {
    child,
    nextLine: async () => (await lines.next()).value,
    exitCode: once(child, 'exit').then(([exitCode]) => exitCode),
  };
}

describe('in a real process', () => {
  it.each(['SIGINT', 'SIGTERM'] as const)('lets the program finish after one %s', async (name) => {
    const { child, nextLine, exitCode } = startProgram(`
      const signal = shutdownSignal();
      const work = setInterval(() => {}, 1000);
      signal.onabort = () => (console.log(signal.reason.cause), clearInterval(work));
      console.log('ready');`);
    await nextLine();
    child.kill(name);
    expect(await nextLine()).toBe(name);
    expect(await exitCode).toBe(0);
  });

  it.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
  ] as const)('exits on a second signal, %s, with %i', async (name, expected) => {
    const { child, nextLine, exitCode } = startProgram(`
      shutdownSignal().onabort = () => console.log('aborted');
      setInterval(() => {}, 1000);
      console.log('ready');`);
    await nextLine();
    child.kill('SIGINT');
    await nextLine();
    child.kill(name);
    expect(await exitCode).toBe(expected);
  });

  it('does not keep the program alive', async () => {
    expect(await startProgram('shutdownSignal();').exitCode).toBe(0);
  });
});

describe('in this process', () => {
  afterEach(() => {
    vi.restoreAllMocks();
    vi.resetModules();
    vi.doUnmock('node:tty');
  });

  it('takes a Ctrl-C that a terminal and npm both deliver as one', async () => {
    vi.doMock('node:tty', () => ({ isatty: () => true }));
    const { shutdownSignal } = await import('../../src/node/shutdown-signal.js');
    const on = vi.spyOn(process, 'on').mockReturnValue(process);
    const exit = vi.spyOn(process, 'exit').mockImplementation((() => {}) as never);
    const now = vi.spyOn(performance, 'now').mockReturnValue(1000);
    shutdownSignal();
    const [, onSigint] = on.mock.calls[0];
    onSigint();
    onSigint();
    expect(exit).not.toHaveBeenCalled();
    now.mockReturnValue(1100);
    onSigint();
    expect(exit).toHaveBeenCalledWith(130);
  });

  it('listens once, however often it is called', async () => {
    const { shutdownSignal } = await import('../../src/node/shutdown-signal.js');
    const on = vi.spyOn(process, 'on').mockReturnValue(process);
    const exit = vi.spyOn(process, 'exit').mockImplementation((() => {}) as never);
    const signal = shutdownSignal();
    expect(shutdownSignal()).toBe(signal);
    expect(on.mock.calls.map(([name]) => name)).toEqual(['SIGINT', 'SIGTERM']);

    const [, onSigterm] = on.mock.calls[1];
    onSigterm();
    expect(signal.reason).toMatchObject({ name: 'TaskCanceledError', cause: 'SIGTERM' });
    expect(exit).not.toHaveBeenCalled();
    onSigterm();
    expect(exit).toHaveBeenCalledWith(143);
  });
});
