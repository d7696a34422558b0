import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Task, type HandlerContext } from 'taskloom';
import { RemoteJobError } from 'taskloom/bullmq';
import { expect, it } from 'vitest';
import { describeWith } from '../support/programs.js';
import { thrownBy } from '../support/turns.js';
import { progressOf, reaches, useQueue } from './queue-fixture.js';

const sample = JSON.parse(readFileSync(join(import.meta.dirname, 'samples/v1.json'), 'utf8'));
const INPUT = { at: new Date(0), sizes: new Map([['small', 64n]]), note: undefined };

describeWith('redis-server', 'The stored format', () => {
  const queue = useQueue();
  const { redis } = queue;

  const storeFinished = (fields: object) =>
    redis.outside.hset('bull:jobs:a', { timestamp: 1, processedOn: 2, finishedOn: 3, ...fields });

  it('writes a job as the sample of version 1 has it', async () => {
    const options = { id: 'a', name: 'thumbnail', timeoutMs: 60_000, longRunning: true };
    await reaches(queue.caller().run('echo', INPUT, options), 'waitingToRun');
    expect((await queue.bullQueue().getJob('a')).data).toEqual(sample.job);
  });

  it('runs the sample job, and writes the sample result', async () => {
    function echo(input: unknown, { report }: HandlerContext) {
      report({ percent: 50 });
      return input;
    }
    await queue.bullQueue().add('echo', sample.job, { jobId: 'a' });
    queue.server({}, { echo });
    expect(await queue.caller().attach('a')).toStrictEqual(INPUT);
    expect((await queue.bullQueue().getJob('a')).returnvalue).toEqual(sample.ranToCompletion);
    expect((await queue.bullQueue().getJobLogs('a')).logs).toEqual(sample.reports);
  });

  it('reads the sample result and its progress, past lines that other tools logged', async () => {
    await storeFinished({ returnvalue: JSON.stringify(sample.ranToCompletion), progress: 2 });
    await redis.outside.rpush('bull:jobs:a:logs', ...sample.reports, 'a line of text');
    const task = queue.caller().attach('a');
    expect(await progressOf(task)).toEqual([{ percent: 50 }]);
    expect(task.result).toStrictEqual(INPUT);
  });

  it.each([
    ['faulted', { name: 'RangeError', message: 'too wide', code: 'E_WIDE' }],
    ['canceled', { name: 'TaskCanceledError', cause: 'enough' }],
  ])('reads the sample of a job that ended %s', async (status, error) => {
    await storeFinished({ failedReason: JSON.stringify(sample[status]) });
    const task = queue.caller().attach('a');
    expect(await thrownBy(task)).toMatchObject(error);
    expect(task.status).toBe(status);
  });

  it.each([
    ['not JSON', /data has no format version/],
    ['null', /data has no format version/],
    ['{"to":"someone"}', /data has no format version/],
    ['{"v":2,"input":"[1]"}', /data has format version 2, and only 1 can be read/],
    ['{"v":1}', /its input is not valid/],
    ['{"v":1,"input":"[1]","timeoutMs":-1}', /its timeoutMs is not valid/],
    ['{"v":1,"input":"[1]","name":1,"longRunning":1,"trace":1}', /its name is not valid/],
    ['{"v":1,"input":"{"}', /not a serialized value/],
  ])('faults only the task of a job whose data is %s', async (data, message) => {
    const caller = queue.caller();
    const tasks = ['before', 'a', 'after'].map((id) => caller.run('echo', id, { id }));
    await reaches(tasks[2], 'waitingToRun');
    await redis.outside.hset('bull:jobs:a', { data });
    queue.server({ concurrency: 1 });
    const error = await thrownBy(tasks[1]);
    expect(error).toBeInstanceOf(RemoteJobError);
    expect(error).toMatchObject({ reason: 'malformed', message: expect.stringMatching(message) });
    expect(await Task.whenAll([tasks[0], tasks[2]])).toEqual(['before', 'after']);
  });

  it.each([
    ['not JSON', /result has no format version/],
    ['{"v":2}', /result has format version 2/],
    ['{"v":1,"status":"odd","value":"[1]","reports":0}', /result is not valid/],
    ['{"v":1,"status":"ranToCompletion","value":"{","reports":0}', /not a serialized value/],
  ])('faults the task of a job whose result is %s', async (returnvalue, message) => {
    await storeFinished({ returnvalue });
    const error = await thrownBy(queue.caller().attach('a'));
    expect(error).toMatchObject({ reason: 'malformed', message: expect.stringMatching(message) });
  });

  it('faults the task of a job that Redis cannot show', async () => {
    await redis.outside.hset('bull:jobs:a:canceled', 'of the wrong', 'type');
    expect(await thrownBy(queue.caller().attach('a'))).toMatchObject({ reason: 'refused' });
  });
});
