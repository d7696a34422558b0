import type { Script } from '../../script.js';
import { FAIR_SHARE_LUA } from './fair-share.js';
import { SCOPE_LUA } from './scope.js';
import { WAKING_LUA } from './waking.js';

/** The one script. It takes `Settings` and a `SyncRequest`, and gives a `SyncReply`, all as JSON. */
export const SYNC_SCRIPT: Script = {
  name: 'taskloomSyncLimits',
  lua: `
local settings, request = cjson.decode(ARGV[1]), cjson.decode(ARGV[2])
local time = redis.call('TIME')
local clock = time[1] * 1000 + time[2] / 1000
${SCOPE_LUA}${FAIR_SHARE_LUA}${WAKING_LUA}
-- Covers the moment between a member's look at its clock and the start of the body.
local GRANT_MARGIN_MS = 50
-- A call can take this long to arrive, and find that its receipt has just expired.
local LATE_CALL_MS = 1000
local SPARE_SHARE = 0.1

-- A user who could take a grant, but not report it, is refused before anything is spent.
if request.checksRights then
  local key = settings.prefix .. ':rights'
  redis.call('ZADD', key, 'XX', 0, '')
  redis.call('ZCARD', key)
  redis.call('ZRANGE', key, 0, 0)
  redis.call('ZRANGEBYSCORE', key, 0, 0)
  redis.call('ZREMRANGEBYSCORE', key, 0, 0)
  redis.call('LRANGE', key, 0, 0)
  redis.call('PEXPIRE', key, 1)
  redis.call('DEL', key)
  redis.call('RPUSH', key, '')
  redis.call('DEL', key)
end

local overall = loadScope(request.scopes[1].name, settings.overall)
local known = overall.state.members[settings.member]
-- A call that was sent again can be overtaken by the next one. Nobody reads its answer.
if known and known.sequence > request.sequence then return false end
local isRepeat = known and known.sequence == request.sequence

local function hasLostData()
  local receipt, now = request.receipt, overall.state.at
  if not receipt then return false end
  if known then return known.sequence < receipt.sequence end
  return now < receipt.keptUntil or now > receipt.keptUntil + LATE_CALL_MS
end

-- Nothing starts until the members have reported their bodies, and short windows have passed.
local function beginRecovery()
  local state = overall.state
  local lostAt = state.createdAt > request.receipt.at and state.createdAt or state.at
  state.recoversAt = math.max(state.recoversAt or 0, lostAt + settings.recoveryMs)
end

local function applyReport(scope, index)
  local report, state = request.scopes[index + 1], scope.state
  local me = state.members[settings.member] or { granted = 0, served = 0, lateMs = 0 }
  state.members[settings.member] = me
  scope.me, scope.index, scope.keepsPlace = me, index, report.keepsPlace
  scope.isRefunded = me.granted - report.started > ROUNDING
  if not isRepeat then logStarts(scope, report.started, state.at) end
  if me.wait then me.lateMs = math.max(state.at - me.wait.dueAt, me.lateMs / 2) end
  me.slots, me.leaseEndsAt = report.running, state.at + settings.leaseMs
  me.granted, me.grantEndsAt = 0, state.at + request.startWithinMs + GRANT_MARGIN_MS
  me.sequence = request.sequence
  tally(scope)
  return scope
end

local opened, scopes = {}, {}

local function scopeAt(index)
  if not scopes[index] then
    local scope = index == 0 and overall or loadScope(request.scopes[index + 1].name, settings.perKey)
    scopes[index] = applyReport(scope, index)
    table.insert(opened, scope)
  end
  return scopes[index]
end

local function take(scope, weight, count)
  local me, total = scope.me, weight * count
  me.slots, me.granted, me.served = me.slots + count, me.granted + total, me.served + total
  scope.slots, scope.granted = scope.slots + count, scope.granted + total
end

local function reasonIn(scope)
  return slotsFit(scope, scope.me, scope.limits.concurrency, 1) and 'rate' or 'slots'
end

-- A key that has no room is passed over. Once the overall scope has none, all the rest wait.
local function grant(want)
  local weight, state = want.weight, overall.state
  local halt = ((state.pausedUntil or 0) > state.at and 'pause') or ((state.recoversAt or 0) > state.at and 'recovery')
  if halt or overall.wait then
    addWait(overall, halt, weight, want.count)
    return 0
  end
  local key, keyCount = want.scope > 0 and scopeAt(want.scope), want.count
  if key then
    key.isAsked = true
    keyCount = key.wait and 0 or countThatFits(key, weight, want.count)
  end
  local count = countThatFits(overall, weight, keyCount)
  take(overall, weight, count)
  if key then take(key, weight, count) end
  if count < keyCount then
    addWait(overall, reasonIn(overall), weight, keyCount - count)
    if key then addWait(key, 'overall', weight, keyCount - count) end
  elseif count < want.count then
    addWait(key, reasonIn(key), weight, want.count - count)
  end
  return count
end

-- Only where nobody waits, and only a small part of what is free, since a crash would waste it.
local function grantSpareWeight()
  if request.spareWeight == 0 or overall.me.granted == 0 or overall.wait or next(overall.waiters) then return 0 end
  local weight = request.spareWeight
  for index, rate in ipairs(overall.limits.rates) do
    weight = math.min(weight, math.floor((rate.limit - overall.granted - overall.logged[index]) * SPARE_SHARE))
  end
  weight = math.max(weight, 0)
  overall.me.granted, overall.granted = overall.me.granted + weight, overall.granted + weight
  return weight
end

local function keepOrDropEntry(scope)
  local me, state = scope.me, scope.state
  me.keptUntil = me.slots > 0 and math.max(me.leaseEndsAt, me.grantEndsAt) or 0
  if me.wait then me.keptUntil = math.max(me.keptUntil, me.wait.dueAt + settings.leaseMs) end
  if scope == overall then
    -- While starts are in the window, the entry stays as a receipt, so that their loss is noticed.
    me.keptUntil = math.max(me.keptUntil, math.min(state.lastStartAt + state.keepMs, me.leaseEndsAt))
  end
  if me.keptUntil <= state.at then state.members[settings.member] = nil end
end

local reply = { clock = clock, hasLostData = hasLostData() }

local function append(list, item)
  reply[list] = reply[list] or {}
  table.insert(reply[list], item)
end

if reply.hasLostData then beginRecovery() end
if request.pauseMs > 0 and not isRepeat then
  overall.state.pausedUntil = math.max(overall.state.pausedUntil or 0, overall.state.at + request.pauseMs)
end
for index, report in ipairs(request.scopes) do
  if report.isChanged or isRepeat then scopeAt(index - 1) end
end
for _, want in ipairs(request.wants) do append('granted', grant(want)) end
reply.spareWeight = grantSpareWeight()
for _, scope in ipairs(opened) do
  local wait = updateWaits(scope, overall)
  if wait then append('waits', wait) end
  keepOrDropEntry(scope)
  saveScope(scope)
end
sendWakes()
if request.readsWakes then reply.wakes = takeOwnWakes() end
reply.receipt = { sequence = request.sequence, at = overall.state.at, keptUntil = overall.me.keptUntil }
return cjson.encode(reply)
`,
};
