import { type Script } from '../../redis/index.js';
import { DEFAULT_KEEP_RESULTS_MS, KEEP_FIELD, VERSION } from '../jobs/format.js';

/**
 * What Redis knows of a job, and the progress reports that the caller has not read.
 * - `unwanted`: flagged as canceled and on no server, so no handler can start or finish it.
 * - `canceled`: flagged and removed.
 * `text` is the result, or the reason for the cancel.
 */
export type Sighting = readonly [
  state: 'waiting' | 'started' | 'completed' | 'failed' | 'unwanted' | 'canceled' | 'missing',
  text?: string,
  reportCount?: number,
  reports?: readonly string[],
];

/**
 * The key prefix and the cancel channel, then for each job its id, how many reports have been read,
 * and the reason if it is to be canceled. Gives a `Sighting` for each.
 */
export const LOOK: Script = {
  name: 'taskloomLook',
  lua: `
    local prefix, channel = ARGV[1], ARGV[2]

    local function flag(key, reason)
      local keepMs = tonumber(redis.call('HGET', prefix .. 'meta', '${KEEP_FIELD}')) or 0
      keepMs = math.max(keepMs, ${DEFAULT_KEEP_RESULTS_MS})
      -- A full Redis refuses this. The next look tries again.
      if not redis.pcall('SET', key .. ':canceled', reason, 'PX', keepMs).ok then return false end
      -- BullMQ fails a job with a deferred failure when it picks it up, and runs nothing.
      local result = { v = ${VERSION}, status = 'canceled', value = reason, reports = 0 }
      redis.call('HSET', key, 'defa', cjson.encode(result))
      return reason
    end

    local function look(id, read, reason)
      local key = prefix .. id
      local job = redis.pcall('HMGET', key,
        'timestamp', 'processedOn', 'finishedOn', 'returnvalue', 'failedReason', 'progress')
      local canceled = redis.call('GET', key .. ':canceled')
      if not job[1] then return { canceled and 'canceled' or 'missing', canceled or '' } end

      local state, text = job[2] and 'started' or 'waiting', ''
      if job[3] then
        state, text = job[4] and 'completed' or 'failed', job[4] or job[5] or ''
      elseif canceled or reason ~= '' then
        canceled = canceled or flag(key, reason)
        if redis.call('EXISTS', key .. ':lock') == 1 then redis.pcall('PUBLISH', channel, id)
        elseif canceled then state, text = 'unwanted', canceled end
      end

      local count = math.floor(tonumber(job[6]) or 0)
      if count <= read then return { state, text } end
      return { state, text, count, redis.call('LRANGE', key .. ':logs', read - count, -1) }
    end

    local sightings = {}
    for at = 3, #ARGV, 3 do
      sightings[#sightings + 1] = look(ARGV[at], tonumber(ARGV[at + 1]), ARGV[at + 2])
    end
    return sightings`,
};
