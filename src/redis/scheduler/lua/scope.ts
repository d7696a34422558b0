/**
 * Loads and saves a scope, which is two Redis keys that expire once nothing in them counts.
 *
 * - `state` is MessagePack. It has an entry for each member that runs, waits or holds a grant.
 * - `starts` is a sorted set with one entry for each report of starts. The score is the time, and
 *   the value is the weight of all earlier starts, so the weight in any window is one subtraction.
 */
export const SCOPE_LUA = `
local MICROSECOND = 0.001
local LONGEST_TTL_MS = 1e15

local function ttl(ms)
  return string.format('%d', math.ceil(math.min(ms, LONGEST_TTL_MS)))
end

local function logStarts(scope, weight, at)
  local state = scope.state
  if weight == 0 or state.keepMs == 0 then return end
  if state.total == 0 then redis.call('DEL', scope.starts) end
  state.lastStartAt = math.max(at, state.lastStartAt + MICROSECOND)
  redis.call('ZREMRANGEBYSCORE', scope.starts, '-inf', state.at - state.keepMs - MICROSECOND)
  redis.call('ZADD', scope.starts, state.lastStartAt, string.format('%.17g', state.total))
  redis.call('PEXPIRE', scope.starts, ttl(state.keepMs))
  state.total = state.total + weight
end

local function loggedWeight(scope, rate)
  local state = scope.state
  local from = state.at - rate.intervalMs
  if state.total == 0 or state.lastStartAt < from then return 0 end
  local first = redis.call('ZRANGEBYSCORE', scope.starts, from, '+inf', 'LIMIT', 0, 1)[1]
  return first and state.total - tonumber(first) or 0
end

-- When the logged weight in the window will have fallen to room, which it is above now.
local function timeOfRoom(scope, rate, room)
  local low, high, at = 0, redis.call('ZCARD', scope.starts) - 1, scope.state.at
  while low <= high do
    local middle = math.floor((low + high) / 2)
    local entry = redis.call('ZRANGE', scope.starts, middle, middle, 'WITHSCORES')
    if scope.state.total - tonumber(entry[1]) > room then
      at, low = tonumber(entry[2]) + rate.intervalMs + MICROSECOND, middle + 1
    else
      high = middle - 1
    end
  end
  return at
end

-- Starts are kept for the longest window that any member has used lately.
local function keepStartsFor(state, rates)
  local longest = 0
  for _, rate in ipairs(rates) do longest = math.max(longest, rate.intervalMs) end
  if longest >= state.keepMs or state.at > state.keepMsUntil then
    state.keepMs, state.keepMsUntil = longest, state.at + longest + settings.leaseMs
  end
end

local function dropExpired(scope)
  local state = scope.state
  for id, member in pairs(state.members) do
    -- A member that never reported may have started at the last moment of its grant.
    if member.granted > 0 and member.grantEndsAt <= state.at then
      logStarts(scope, member.granted, member.grantEndsAt)
      member.granted = 0
    end
    if member.leaseEndsAt <= state.at then member.slots = 0 end
    if member.keptUntil <= state.at then state.members[id] = nil end
  end
end

local function loadScope(name, limits)
  local key = settings.prefix .. ':' .. name
  local packed = redis.call('GET', key .. ':state')
  local state = packed and cmsgpack.unpack(packed) or {
    members = {}, createdAt = clock, at = clock, shift = 0,
    total = 0, lastStartAt = 0, keepMs = 0, keepMsUntil = 0,
  }
  -- A scope's time never goes back, even if Redis's does, as after a failover.
  state.shift = math.max(state.shift, state.at - clock)
  state.at = clock + state.shift
  keepStartsFor(state, limits.rates)
  local scope = { name = name, key = key .. ':state', starts = key .. ':starts', state = state, limits = limits }
  dropExpired(scope)
  return scope
end

local function saveScope(scope)
  local state = scope.state
  local keptUntil = math.max(state.lastStartAt + state.keepMs, state.pausedUntil or 0, state.recoversAt or 0)
  for _, member in pairs(state.members) do
    keptUntil = math.max(keptUntil, member.keptUntil)
    if member.granted > 0 then keptUntil = math.max(keptUntil, member.grantEndsAt + state.keepMs) end
  end
  if keptUntil > state.at then
    redis.call('SET', scope.key, cmsgpack.pack(state), 'PX', ttl(keptUntil - state.at))
  else
    redis.call('DEL', scope.key)
  end
end
`;
