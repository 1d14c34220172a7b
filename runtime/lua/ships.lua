-- Plans what happens to ships' keys and to the metadata that lists them.
local ships = {}

local function plan(call, command)
  call.effects[#call.effects + 1] = command
end

local function relist(key, path, label)
  key.listed = key.listed or {}
  if key.listed[path] == nil then key.listed[path] = key.ships[path] or false end
  key.ships[path] = label
end

local function new_stage(call, key)
  call.stages[#call.stages + 1] = key.name .. STAGE .. 's' .. #call.stages
  return call.stages[#call.stages]
end

local function plan_deletes(call, names)
  for first = 1, #names, MAX_ARGUMENTS do
    plan(call, { 'DEL', unpack(names, first, math.min(first + MAX_ARGUMENTS - 1, #names)) })
  end
end

-- Moves each ship under `base` to the path that `destination` gives for it, or drops it if that is nil.
function ships.rearrange(call, key, base, destination)
  local dropped, arrivals = {}, {}
  for _, path in ipairs(ships_under(key, base)) do
    local to, label, name = destination(path), key.ships[path], key.name .. path
    if not to then
      local custom = call.request.custom and call.request.custom[label]
      for _, command in ipairs(custom and custom.delete or {}) do
        plan(call, { 'DEL', name, run = function() run_on(name, command) end })
      end
      dropped[#dropped + 1] = name
    elseif to ~= path then
      -- By way of a staging key, since the destination may belong to another ship that has yet to move.
      local stage = redis.call('EXISTS', name) == 1 and new_stage(call, key)
      if stage then plan(call, { 'RENAME', name, stage }) end
      arrivals[#arrivals + 1] = { stage = stage, path = to, label = label }
    end
    if to ~= path then relist(key, path, nil) end
  end
  plan_deletes(call, dropped)
  for _, ship in ipairs(arrivals) do
    plan(call, ship.stage and { 'RENAME', ship.stage, key.name .. ship.path } or { 'DEL', key.name .. ship.path })
    relist(key, ship.path, ship.label)
  end
end

-- Makes the ships in the list at `base` follow their elements. `new_index` gives nil for an element that goes.
function ships.reindex(call, key, base, new_index)
  ships.rearrange(call, key, base, function(path)
    local index, rest = path:match('^%[(%d+)%](.*)', #base + 1)
    index = index and new_index(tonumber(index))
    return index and string.format('%s[%d]', base, index) .. rest
  end)
end

-- Runs a custom ship's commands now, on a staging key, so that a failure among them leaves the old value whole.
local function stage_commands(call, key, ship)
  local stage, at = new_stage(call, key), ship.at
  -- If the ACL would not let us clear up after a refusal, this fails before there is anything to clear.
  redis.call('DEL', stage)
  for _, length in ipairs(ship.commands) do
    local command = {}
    for i = 1, length do command[i] = call.args[at + i - 1] end
    local reply = run_on(stage, command)
    if type(reply) == 'table' and reply.err then
      refuse('ship', { label = ship.label, command = command[1], problem = reply.err })
    end
    at = at + length
  end
  return redis.call('EXISTS', stage) == 1 and stage
end

-- Stores the ships of one written value. `path_of` gives a ship's full path. Those with `from` are already stored.
function ships.store(call, key, incoming, path_of)
  local stale, effects = {}, {}
  for _, ship in ipairs(incoming) do
    if not ship.from then
      local path = path_of(ship)
      local name = key.name .. path
      local stage = ship.staged and key.name .. STAGE .. ship.staged or ship.commands and stage_commands(call, key, ship)
      if ship.staged and redis.call('EXISTS', stage) == 0 then damaged(stage, 'was not staged') end
      -- Python leaves hashes behind, so the key may exist although it is not listed.
      if not stage then stale[#stale + 1] = name end
      if stage then
        effects[#effects + 1] = { 'RENAME', stage, name }
      elseif ship.fields then
        effects[#effects + 1] = { 'HSET', name, unpack(call.args, ship.at, ship.at + ship.fields - 1) }
      end
      relist(key, path, ship.label)
    end
  end
  plan_deletes(call, stale)
  for _, effect in ipairs(effects) do plan(call, effect) end
end

local function metadata_changed(key)
  for path, label in pairs(key.listed or {}) do
    if (key.ships[path] or false) ~= label then return true end
  end
end

local function metadata_text(key)
  local labels, seen = {}, {}
  for _, label in pairs(key.ships) do
    if not seen[label] then labels[#labels + 1], seen[label] = cjson.encode(label), true end
  end
  return '{"special_paths":' .. cjson.encode(key.ships) .. ',"required_labels":[' .. table.concat(labels, ',') .. ']}'
end

function ships.save_metadata(call, key)
  if not (metadata_changed(key) or key.deleted and key.metadata_half) then return end
  local name = key.name .. METADATA
  local is_json = (key.metadata_half or key.json) == json_module
  plan(call, is_json and { 'JSON.SET', name, '$', metadata_text(key) } or { 'SET', name, metadata_text(key) })
  if call.request.cluster then return key.deleted and plan(call, { 'DEL', name }) end

  -- Python readers keep their copy of the metadata until they hear this, and also if they then find none. So the
  -- emptied metadata of a deleted key stays for as long as one is listening.
  local channel = string.format('__keyspace@%d__:', call.request.db or 0) .. name
  plan(call, {
    'PUBLISH', channel, 'set',
    needs = key.deleted and { { 'DEL', name } },
    run = function()
      if redis.call('PUBLISH', channel, 'set') == 0 and key.deleted then redis.call('DEL', name) end
    end,
  })
end
