import type { Script } from '../../redis/index.js';
import { CANCEL_FLAG_LUA } from '../jobs/cancel-flag.js';
import { DEFAULT_KEEP_RESULTS_MS, KEEP_FIELD, VERSION } from '../jobs/format.js';

/**
 * What Redis knows of a job, and the progress reports that the caller has not read.
 * - `removable`: flagged as canceled and on no server, so no handler can start or finish it.
 * - `canceled`: flagged and removed.
 * `text` is the result, or the reason for the cancel.
 */
export type JobStatusReply = readonly [
  state: 'waiting' | 'started' | 'completed' | 'failed' | 'removable' | 'canceled' | 'missing',
  text?: string,
  reportCount?: number,
  reports?: readonly string[],
];

/**
 * The key prefix and the cancel channel, then for each job its id, how many reports have been read,
 * and the reason if it is to be canceled. Gives a `JobStatusReply` for each.
 */
export const POLL: Script = {
  name: 'taskloomPoll',
  lua: `${CANCEL_FLAG_LUA}
    -- This deletes nothing. A demoted primary refuses it, where it would answer reads for ever.
    redis.call('DEL', prefix .. '%probe')

    local function flag(key, reason)
      local keepMs = tonumber(redis.call('HGET', metaKey, '${KEEP_FIELD}')) or 0
      keepMs = math.max(keepMs, ${DEFAULT_KEEP_RESULTS_MS})
      redis.call('SET', flagKey(key), reason, 'PX', keepMs)
      local result = { v = ${VERSION}, status = 'canceled', value = reason, reports = 0 }
      deferFailure(key, cjson.encode(result))
      return reason
    end

    local function poll(id, read, reason)
      local key = prefix .. id
      local job = readJob(key)
      local canceled = readCancel(key, job)
      if not job.addedAt then return { canceled and 'canceled' or 'missing', canceled or '' } end

      local state, text = job.startedAt and 'started' or 'waiting', ''
      if job.finishedAt then
        state, text = job.returned and 'completed' or 'failed', job.returned or job.failure or ''
      elseif canceled or reason ~= '' then
        canceled = canceled or flag(key, reason)
        if redis.call('EXISTS', lockKey(key)) == 1 then redis.pcall('PUBLISH', ARGV[2], id)
        else state, text = 'removable', canceled end
      end
      if state == 'removable' then redis.call('DEL', scopeKey(key))
      elseif canceled then setScope(key, job.addedAt) end

      if job.progress <= read then return { state, text } end
      return { state, text, job.progress, redis.call('LRANGE', logKey(key), read - job.progress, -1) }
    end

    local replies = {}
    for at = 3, #ARGV, 3 do
      replies[#replies + 1] = poll(ARGV[at], tonumber(ARGV[at + 1]), ARGV[at + 2])
    end
    return replies`,
};

/** The key prefix, a mark for the queue if it has none, then the ids of canceled jobs just removed. */
export const REMEMBER_REMOVED: Script = {
  name: 'taskloomRememberRemoved',
  lua: `${CANCEL_FLAG_LUA}
    redis.call('HSETNX', metaKey, MARK, ARGV[2])
    local mark = redis.call('HGET', metaKey, MARK)
    for at = 3, #ARGV do
      local key = prefix .. ARGV[at]
      local leftMs = setScope(key, mark)
      if leftMs then
        redis.call('RPUSH', logKey(key), 'canceled')
        redis.call('PEXPIRE', logKey(key), leftMs)
      end
    end`,
};
