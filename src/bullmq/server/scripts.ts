import { type Script } from '../../redis/index.js';
import { MOST_REPORTS_KEPT } from '../jobs/format.js';

/** Whether a job is still this server's to run. `reason` is there if it has been canceled. */
export type Verdict = readonly [state: 'held' | 'lockLost' | 'missing', reason?: string];

/** The key prefix and the lock's term, then each job's id and token. Renews the locks that hold. */
export const CHECK: Script = {
  name: 'taskloomCheck',
  lua: `
    local function check(key, token)
      if redis.pcall('HEXISTS', key, 'timestamp') ~= 1 then return { 'missing' } end
      if redis.call('GET', key .. ':lock') ~= token then return { 'lockLost' } end
      redis.call('PEXPIRE', key .. ':lock', ARGV[2])
      return { 'held', redis.call('GET', key .. ':canceled') or nil }
    end

    local verdicts = {}
    for at = 3, #ARGV, 2 do verdicts[#verdicts + 1] = check(ARGV[1] .. ARGV[at], ARGV[at + 1]) end
    return verdicts`,
};

/**
 * The key prefix, the job's id and token, its count of reports with these, then the reports. They
 * go in the job's log, which BullMQ deletes with the job. The count makes a repeat harmless.
 */
export const REPORT: Script = {
  name: 'taskloomReport',
  lua: `
    local key, count = ARGV[1] .. ARGV[2], ARGV[4]
    local job = redis.call('HMGET', key, 'timestamp', 'progress')
    if not job[1] or redis.call('GET', key .. ':lock') ~= ARGV[3] then return end
    if (tonumber(job[2]) or 0) >= tonumber(count) then return end
    for at = 5, #ARGV do redis.call('RPUSH', key .. ':logs', ARGV[at]) end
    redis.call('LTRIM', key .. ':logs', -${MOST_REPORTS_KEPT}, -1)
    redis.call('HSET', key, 'progress', count)
    local mostEvents = redis.call('HGET', ARGV[1] .. 'meta', 'opts.maxLenEvents') or 10000
    redis.call('XADD', ARGV[1] .. 'events', 'MAXLEN', '~', mostEvents, '*',
      'event', 'progress', 'jobId', ARGV[2], 'data', count)`,
};
