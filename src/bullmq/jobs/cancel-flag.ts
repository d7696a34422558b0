import { LAYOUT_LUA } from '../internals.js';

/**
 * Opens the scripts that deal with cancels. A cancel is the key `ID:canceled`, which holds the
 * reason. BullMQ does not delete that with the job, so `ID:canceled-for` says what it applies to:
 *
 * - The time that a job was added: that job, and no later one with its id.
 * - The queue's mark: the id of a job that a caller has removed. BullMQ's `obliterate` deletes the
 *   mark, and its `remove` deletes the id's log. Either frees the id.
 * - Nothing: the id. So it is while a caller removes the job, and so version 0.1 wrote it.
 */
export const CANCEL_FLAG_LUA = `${LAYOUT_LUA}
    local MARK = 'taskloom.mark'
    local function flagKey(key) return key .. ':canceled' end
    local function scopeKey(key) return key .. ':canceled-for' end

    -- Gives the reason, or false if no cancel applies.
    local function readCancel(key, job)
      local reason = redis.call('GET', flagKey(key))
      local scope = reason and redis.call('GET', scopeKey(key))
      if not scope or scope == job.addedAt then return reason end
      local isOfQueue = scope == redis.call('HGET', metaKey, MARK)
      if isOfQueue and redis.call('EXISTS', logKey(key)) == 1 then return reason end
      if job.addedAt then redis.call('DEL', flagKey(key), scopeKey(key)) end
      return false
    end

    -- Gives how many milliseconds the flag has left, or false if it is not there.
    local function setScope(key, scope)
      local leftMs = redis.call('PTTL', flagKey(key))
      if leftMs <= 0 then return false end
      redis.call('SET', scopeKey(key), scope, 'PX', leftMs)
      return leftMs
    end`;
