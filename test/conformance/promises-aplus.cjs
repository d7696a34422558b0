// Runs the Promises/A+ suite on the built package, and prints Mocha's JSON report.
const runSuite = require('promises-aplus-tests');
const { TaskCompletionSource, unobservedFaults$ } = require('taskloom');

// The suite leaves rejections unhandled on purpose.
process.on('unhandledRejection', () => undefined);
unobservedFaults$.subscribe();

function deferred() {
  const source = new TaskCompletionSource();
  return {
    promise: source.task,
    resolve: (value) => source.trySetResult(value),
    reject: (reason) => source.trySetError(reason),
  };
}

runSuite({ deferred }, { reporter: 'json', timeout: 30_000 });
