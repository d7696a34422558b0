import { startInspector, type InspectorOptions } from 'taskloom/inspect';
import { onTestFinished } from 'vitest';

/** An inspector that stops with the test. */
export function inspect(options?: InspectorOptions) {
  const inspector = startInspector(options);
  onTestFinished(inspector.stop);
  return inspector;
}

/** The caller's `file:line:`, as the inspector should give it. */
export function here() {
  const [, file, line] = /(test\/inspect\/.+?):(\d+):/.exec(new Error().stack.split('\n')[2]);
  return `${file}:${line}:`;
}

export const forever = () => new Promise<never>(() => {});

/** The text without what differs from run to run: ids, and the lines with ages and sites. */
export function gist(explanation: string) {
  return explanation
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('    '))
    .map((line) => line.replace(/ \(#\d+\)/g, '').replace(/#\d+/g, '#'));
}
