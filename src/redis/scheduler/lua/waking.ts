/**
 * Records what the caller waits for, and wakes the members that can go on. A wake is an item in the
 * member's own list, on which it blocks. Unlike a published message, that needs no right to a
 * channel, and is not lost while the member reconnects.
 */
export const WAKING_LUA = `
local SHORTEST_GRACE_MS = 150
local wakes = {}

local function wakeListOf(id)
  return settings.prefix .. ':wake:' .. id
end

local function wake(scope, id, member, at)
  if member.wait.dueAt <= at then return end
  member.wait.dueAt = at
  wakes[id] = wakes[id] or {}
  table.insert(wakes[id], { name = scope.name, inMs = at - scope.state.at })
end

-- Adds to what the caller was refused in a scope. The first refusal gives the reason.
local function addWait(scope, reason, weight, count)
  scope.wait = scope.wait or {
    reason = reason, count = 0, weight = 0, firstWeight = weight, dueAt = math.huge,
    concurrency = scope.limits.concurrency, ratesId = scope.limits.ratesId,
    claimsRate = reason ~= 'slots' and #scope.limits.rates > 0,
    graceMs = math.min(SHORTEST_GRACE_MS + 2 * (request.roundTripMs + scope.me.lateMs), settings.leaseMs),
  }
  scope.wait.count, scope.wait.weight = scope.wait.count + count, scope.wait.weight + weight * count
end

-- Whether the caller has given back weight that it held, or that it claimed.
local function hasFreedWeight(scope, before)
  local after = scope.me.wait
  if scope.isRefunded then return true end
  return before and before.claimsRate and not (after and after.claimsRate) and scope.me.granted < before.weight
end

local function wakeThoseThatFit(scope, isWeightFreed)
  for id, member in pairs(scope.waiters) do
    local reason = member ~= scope.me and member.wait.reason
    if (reason == 'rate' and isWeightFreed)
      or (reason == 'slots' and slotsFit(scope, member, member.wait.concurrency, 1)) then
      wake(scope, id, member, scope.state.at)
    end
  end
end

-- Those behind a woken member look again if it should fail to come.
local function wakeThoseBehind(scope)
  for id, member in pairs(scope.waiters) do
    if member ~= scope.me and member.wait.reason == 'slots' and scope.slots < member.wait.concurrency then
      local _, changesAt = slotClaims(scope, member, member.slots)
      wake(scope, id, member, changesAt)
    end
  end
end

local function timeToAskAgain(scope, overall)
  local wait, state = scope.wait, scope.state
  if wait.reason == 'slots' then return timeOfSlot(scope, scope.me) end
  if wait.reason == 'rate' then return timeOfRate(scope, wait.firstWeight) end
  if wait.reason == 'overall' then return state.at + overall.wait.dueAt - overall.state.at end
  return wait.reason == 'pause' and state.pausedUntil or state.recoversAt
end

-- Returns what to tell the caller, if it has to wait.
local function updateWaits(scope, overall)
  local me, wait, before = scope.me, scope.wait, scope.me.wait
  if wait or scope.isAsked or not scope.keepsPlace then me.wait = wait end
  if me.granted > 0 then me.turn = scope.state.at end
  scope.waiters[settings.member] = wait and me or nil
  wakeThoseThatFit(scope, hasFreedWeight(scope, before))
  local tightest
  if wait then wait.dueAt, tightest = timeToAskAgain(scope, overall) end
  wakeThoseBehind(scope)
  return wait and {
    scope = scope.index, reason = wait.reason, inMs = wait.dueAt - scope.state.at,
    weight = wait.firstWeight, rateIndex = tightest and tightest - 1,
  }
end

local function sendWakes()
  for id, list in pairs(wakes) do
    redis.call('RPUSH', wakeListOf(id), cjson.encode(list))
    redis.call('PEXPIRE', wakeListOf(id), ttl(settings.leaseMs))
  end
end

local function takeOwnWakes()
  local items = redis.call('LRANGE', wakeListOf(settings.member), 0, -1)
  if #items == 0 then return nil end
  redis.call('DEL', wakeListOf(settings.member))
  return items
end
`;
