import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';

const measured = (before, timed) => () => ({
  run() {
    const program = `${before}; const start = performance.now(); const loaded = ${timed};
      console.log(JSON.stringify([(performance.now() - start) * 1000, typeof loaded.Task]));`;
    const output = execFileSync(process.execPath, ['--input-type=module', '-e', program]);
    const [figure, result] = JSON.parse(output);
    return { figure, result };
  },
  check: (type) => assert.equal(type, 'function'),
});

export default {
  title: 'Importing the main entry in a new process',
  unit: 'µs',
  cases: {
    'with its peers': measured('', "await import('taskloom')"),
    'after its peers': measured("import 'rxjs'; import 'xstate'", "await import('taskloom')"),
  },
};
