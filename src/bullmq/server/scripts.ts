import type { Script } from '../../redis/index.js';
import { LAYOUT_LUA } from '../internals.js';
import { CANCEL_FLAG_LUA } from '../jobs/cancel-flag.js';
import { MOST_REPORTS_KEPT } from '../jobs/format.js';

/** Whether a job is still this server's to run. `reason` is there if it has been canceled. */
export type LockStatus = readonly [state: 'held' | 'lockLost' | 'missing', reason?: string];

/** The key prefix and the lock's term, then each job's id and token. Renews the locks that hold. */
export const CHECK: Script = {
  name: 'taskloomCheck',
  lua: `${CANCEL_FLAG_LUA}
    local function check(key, token)
      local job = readJob(key)
      if not job.addedAt then return { 'missing' } end
      if redis.call('GET', lockKey(key)) ~= token then return { 'lockLost' } end
      redis.call('PEXPIRE', lockKey(key), ARGV[2])
      return { 'held', readCancel(key, job) or nil }
    end

    local statuses = {}
    for at = 3, #ARGV, 2 do statuses[#statuses + 1] = check(prefix .. ARGV[at], ARGV[at + 1]) end
    return statuses`,
};

/**
 * The key prefix, the job's id and token, its count of reports with these, then the reports. They
 * go in the job's log, which BullMQ deletes with the job. The count makes a repeat harmless.
 */
export const REPORT: Script = {
  name: 'taskloomReport',
  lua: `${LAYOUT_LUA}
    local key, count = prefix .. ARGV[2], ARGV[4]
    local job = readJob(key)
    if not job.addedAt or redis.call('GET', lockKey(key)) ~= ARGV[3] then return end
    if job.progress >= tonumber(count) then return end
    for at = 5, #ARGV do redis.call('RPUSH', logKey(key), ARGV[at]) end
    redis.call('LTRIM', logKey(key), -${MOST_REPORTS_KEPT}, -1)
    setProgress(ARGV[2], count)`,
};
