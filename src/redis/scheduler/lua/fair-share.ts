/**
 * Decides how much a member may take. What is free is first set aside, as a _claim_, for the waiters
 * that are ahead of it: for slots, those that hold fewer, and for rates, those that have been served
 * less. Ties go to whoever has waited longest. So a member on a slow link still gets its share.
 *
 * A claim lapses if its waiter does not come when it is due, so a dead one holds nobody up. A waiter
 * that has no slot claims no rate, so two members can never each hold what the other needs.
 */
export const FAIR_SHARE_LUA = `
-- Forgives the rounding in a sum of fractions.
local ROUNDING = 1e-6

local function lapsesAt(member)
  return member.wait.dueAt + member.wait.graceMs
end

-- The slots that others may take before a member that holds so many, and when that may change.
local function slotClaims(scope, member, held)
  local claimed, changesAt = 0, math.huge
  for _, other in pairs(scope.waiters) do
    if other ~= member and scope.slots < (other.wait.concurrency or 0) then
      local claim = math.min(other.wait.count, held - other.slots + (other.turn < member.turn and 1 or 0))
      if claim > 0 then claimed, changesAt = claimed + claim, math.min(changesAt, lapsesAt(other)) end
    end
  end
  return claimed, changesAt
end

-- The same for weight, before a member that has been served so much.
local function rateClaims(scope, member, served)
  local claimed, changesAt = 0, math.huge
  for _, other in pairs(scope.waiters) do
    local wait, lead = other.wait, served - other.served
    local isAhead = lead > 0 or (lead == 0 and other.turn < member.turn)
    -- One that waits under other rates may be unable to use what is free under these.
    local canUse = wait.ratesId == scope.limits.ratesId or wait.dueAt <= scope.state.at
    if other ~= member and isAhead and wait.claimsRate and canUse then
      claimed = claimed + math.min(wait.weight, math.max(wait.firstWeight, math.min(lead, scope.share)))
      changesAt = math.min(changesAt, lapsesAt(other))
    end
  end
  return claimed, changesAt
end

local function slotsFit(scope, member, concurrency, count)
  if not concurrency then return true end
  return scope.slots + count + slotClaims(scope, member, member.slots + count - 1) <= concurrency
end

-- How much weight may be in the log, for this much more to fit.
local function roomFor(scope, rate, weight)
  return rate.limit - scope.granted - weight + math.min(weight, 1) * ROUNDING
end

local function ratesFit(scope, weight, count)
  local me = scope.me
  local needed = weight * count + rateClaims(scope, me, me.served + weight * (count - 1))
  for index, rate in ipairs(scope.limits.rates) do
    scope.logged[index] = scope.logged[index] or loggedWeight(scope, rate)
    if scope.logged[index] > roomFor(scope, rate, needed) then return false end
  end
  return true
end

-- How many tasks of this weight may start, up to most.
local function countThatFits(scope, weight, most)
  local low, high, count = 0, most, most
  while low < high do
    if slotsFit(scope, scope.me, scope.limits.concurrency, count) and ratesFit(scope, weight, count) then
      low = count
    else
      high = count - 1
    end
    count = math.ceil((low + high) / 2)
  end
  return low
end

-- When a member that has no slot should look again, unless a release wakes it first.
local function timeOfSlot(scope, member)
  local at = scope.state.at + settings.leaseMs
  for _, other in pairs(scope.state.members) do
    if other ~= member and other.slots > 0 then at = math.min(at, other.leaseEndsAt) end
  end
  if scope.slots >= member.wait.concurrency then return at end
  local _, changesAt = slotClaims(scope, member, member.slots)
  return math.min(at, changesAt)
end

-- The earliest time at which this weight can fit, and which rate holds it back longest.
local function timeOfWeight(scope, weight)
  local latest, tightest = scope.state.at, 1
  for index, rate in ipairs(scope.limits.rates) do
    local room, at = roomFor(scope, rate, weight), latest
    if room < 0 then
      -- It has to wait for starts that are not in the log yet.
      at = scope.state.at + rate.intervalMs
    elseif loggedWeight(scope, rate) > room then
      at = timeOfRoom(scope, rate, room)
    end
    if at > latest then latest, tightest = at, index end
  end
  return latest, tightest
end

local function timeOfRate(scope, weight)
  local claimed, changesAt = rateClaims(scope, scope.me, scope.me.served)
  local at, tightest = timeOfWeight(scope, weight + claimed)
  if changesAt < at then at = math.max(changesAt, (timeOfWeight(scope, weight))) end
  return at, tightest
end

-- Sums up the members of a scope, and lists those whose claims count.
local function tally(scope)
  local members, smallestLimit, sharers, mostServed = scope.state.members, math.huge, 1, 0
  scope.slots, scope.granted, scope.waiters, scope.logged = 0, 0, {}, {}
  for id, member in pairs(members) do
    scope.slots, scope.granted = scope.slots + member.slots, scope.granted + member.granted
    mostServed = math.max(mostServed, member.served)
    if member ~= scope.me and member.wait and lapsesAt(member) > scope.state.at then
      scope.waiters[id], sharers = member, sharers + 1
    end
  end
  for _, rate in ipairs(scope.limits.rates) do smallestLimit = math.min(smallestLimit, rate.limit) end
  scope.share = smallestLimit / sharers
  -- Nobody is owed more than one window, and a member that begins to wait is owed nothing.
  for _, member in pairs(members) do member.served = math.max(member.served, mostServed - smallestLimit) end
  if not scope.me.wait then scope.me.served, scope.me.turn = mostServed, scope.state.at end
end
`;
