-- Announces a published change, to our subscribers and to Python's. docs/format.md describes what is sent.
local effects = require('effects')
local json_module = require('json-module')
local keys = require('keys')
local paths = require('paths')
local reads = require('reads')
local refusals = require('refusals')

local channels = {}

function channels.now_ms()
  local time = redis.call('TIME')
  return time[1] * 1000 + math.floor(time[2] / 1000)
end

local function next_position(call, key)
  local stored = redis.call('GET', key.name .. keys.SEQUENCE)
  local epoch, seq, retained = (stored or ''):match('^(%w+):(%d+):(%d+):')
  local history = call.request.publish.history or tonumber(retained or 0)
  local history_key = key.name .. keys.HISTORY
  if not epoch or history == 0 and retained ~= '0' then effects.plan(call, { 'DEL', history_key }) end
  if epoch and history > 0 then
    local key_type = redis.call('TYPE', history_key).ok
    if key_type ~= 'stream' and key_type ~= 'none' then refusals.damaged(history_key, 'holds a Redis ' .. key_type) end
  end
  if not epoch then
    local time = redis.call('TIME')
    epoch = string.format('%x', time[1] * 1000000 + time[2])
  end
  seq = tonumber(seq or 0) + 1
  return string.format('%s:%d:%d:%d', epoch, seq, history, channels.now_ms()), seq, history
end

-- { position, ship path, JSON }, and for each ship its path under that, its label, and its reply if it is small.
-- The JSON is missing for a deletion, and false if it is large.
local function notice(call, key, path, change, position)
  local base = path.ship[path.n]
  if change.op == 'delete' then return cmsgpack.pack({ position, base }) end
  if change.large then return cmsgpack.pack({ position, base, false }) end
  local parts = { position, base, call.args[change.at] }
  for _, ship in ipairs(change.ships or {}) do
    local n = #parts
    parts[n + 1], parts[n + 2] = ship.path, ship.label
    parts[n + 3] = not ship.large and { reads.ship(call, key.name .. base .. ship.path, ship.label) }
  end
  return cmsgpack.pack(parts)
end

-- What `reads.ship` will run, for the permission check.
local function ship_read(call, key_name, label)
  local custom = call.request.custom and call.request.custom[label]
  return custom and reads.for_key(key_name, custom.read) or { 'HGETALL', key_name }
end

local function notice_reads(call, key, path, change)
  local commands = {}
  for _, ship in ipairs(change.ships or {}) do
    local name = key.name .. path.ship[path.n] .. ship.path
    if not ship.large then commands[#commands + 1] = ship_read(call, name, ship.label) end
  end
  return commands
end

local function snapshot_reads(call, key)
  local get = key.json == json_module and 'JSON.GET' or 'GET'
  local commands = { { get, key.name }, { get, key.name .. keys.METADATA } }
  for ship_path, label in pairs(key.ships) do commands[#commands + 1] = ship_read(call, key.name .. ship_path, label) end
  return commands
end

function channels.publish(call, key, path, change)
  local position, seq, history = next_position(call, key)
  local db = call.request.db
  effects.plan(call, { 'SET', key.name .. keys.SEQUENCE, position })

  if history > 0 then
    -- The whole value, so that each entry stands alone once those before it have been trimmed.
    local name, id = key.name .. keys.HISTORY, string.format('%d-0', seq)
    effects.plan(call, {
      'XADD', name, id, 'update', '',
      needs = snapshot_reads(call, key),
      run = function()
        local snapshot = reads.snapshot(call, keys.open(key.name), paths.new({}))
        redis.call('XADD', name, 'MAXLEN', history, id, 'update', cmsgpack.pack({ position, path.ship[path.n], snapshot }))
      end,
    })
  end

  local command, channel = call.request.cluster and 'SPUBLISH' or 'PUBLISH', '__reem' .. db .. key.name
  effects.plan(call, {
    command, channel, '',
    needs = change.ships and notice_reads(call, key, path, change),
    run = function() redis.call(command, channel, notice(call, key, path, change, position)) end,
  })

  -- Python's notification comes straight after ours, which is how our subscribers know it for a duplicate. Python
  -- reads the path that it hears, so it hears the nearest one that exists and that it can put back into its copy.
  if not call.request.cluster then
    local depth = math.min(path.plain, change.op == 'delete' and path.n - 1 or path.n)
    effects.plan(call, { 'PUBLISH', '__pubspace' .. db .. key.name .. path.ship[depth], 'Publish' })
  end
end

return channels
