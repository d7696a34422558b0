// A lease is a hash that expires: its owner's `token`, and counts of its `beats` and `writes`.
import type { Script } from '../script.js';

/** Lease key, record key, token, term. Gives the record, or else the present owner's token and beats. */
export const CLAIM: Script = {
  name: 'taskloomClaim',
  lua: `
    local lease = redis.call('HMGET', ARGV[1], 'token', 'beats')
    if lease[1] and lease[1] ~= ARGV[3] then return { 'held', lease[1] .. ' ' .. lease[2] } end
    local record = redis.call('GET', ARGV[2])
    redis.call('HSET', ARGV[1], 'token', ARGV[3], 'beats', 0)
    redis.call('PEXPIRE', ARGV[1], ARGV[4])
    return { 'claimed', record }`,
};

/** The term, then a lease key and a token for each claim. Gives 1 for each that still holds. */
export const RENEW: Script = {
  name: 'taskloomRenew',
  lua: `
    local holds = {}
    for at = 2, #ARGV, 2 do
      local mine = redis.call('HGET', ARGV[at], 'token') == ARGV[at + 1]
      if mine then
        redis.call('PEXPIRE', ARGV[at], ARGV[1])
        redis.call('HINCRBY', ARGV[at], 'beats', 1)
      end
      holds[#holds + 1] = mine and 1 or 0
    end
    return holds`,
};

/**
 * Lease key, token, the number of this write, the key to change, and its new text or none to delete
 * it. Gives 1 if done. The number keeps a write that was held up on an old socket from undoing a
 * later one.
 */
export const WRITE_AS_OWNER: Script = {
  name: 'taskloomWriteAsOwner',
  lua: `
    local lease = redis.call('HMGET', ARGV[1], 'token', 'writes')
    if lease[1] ~= ARGV[2] then return 0 end
    if tonumber(ARGV[3]) <= (tonumber(lease[2]) or 0) then return 1 end
    if ARGV[5] then redis.call('SET', ARGV[4], ARGV[5]) else redis.call('DEL', ARGV[4]) end
    if ARGV[4] ~= ARGV[1] then redis.call('HSET', ARGV[1], 'writes', ARGV[3]) end
    return 1`,
};
