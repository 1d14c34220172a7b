-- The entry points. The first argument is the request, as JSON, and the rest are the values that it points to.
-- redis/requests.ts builds both.
local entries = {}

local function read(call)
  local request, replies = call.request, {}
  for i, steps in ipairs(request.paths) do
    local key, path = keys.open(call.keys[i]), paths.new(steps)
    if request.summary then return reads.summary(key, path, request.summary == 'keys') end
    replies[i] = reads.snapshot(call, key, path, request.beside and request.beside[i])
    if request.stamps then replies[i] = { replies[i], reads.stamp(replies[i]) } end
  end
  if request.position then return { replies[1], redis.call('GET', call.keys[1] .. SEQUENCE), channels.now_ms() } end
  return replies
end

-- Redis cannot undo a script that fails halfway. Out of memory and read-only are refused before it starts, which
-- leaves the ACL.
local function check_permissions(effects)
  for _, effect in ipairs(effects) do
    if effect.needs then check_permissions(effect.needs) end
    local checked = effect[1] == 'DEL' and #effect or math.min(#effect, 3)
    local command = { unpack(effect, 1, checked) }
    if effect[1] == 'SET' then command[3] = '' end
    for i = checked + 1, math.min(#effect, 5) do command[i] = '0' end
    if not redis.acl_check_cmd(unpack(command)) then refuse('acl', { command = effect[1], key = effect[2] }) end
  end
end

-- Everything is checked and planned as a list of effects before the first of them runs. An effect is a command. One
-- with `run` depends on those before it, and its command only stands for it in the permission check, together with
-- any others that it `needs`.
local function change(call)
  local request, opened, outcomes = call.request, {}, {}
  local function open(index)
    opened[index] = opened[index] or keys.open(call.keys[index])
    return opened[index]
  end

  for _, guard in ipairs(request.guards or {}) do
    if reads.stamp(reads.snapshot(call, open(guard.key), paths.new(guard.path))) ~= guard.stamp then return false end
  end

  local path
  for i, edit in ipairs(request.changes) do
    call.index = i
    local key = open(edit.key)
    path = keys.resolve(key, paths.new(edit.path))
    outcomes[i] = edits[edit.op](call, key, path, edit)
  end
  for index = 1, #call.keys do
    local key = opened[index]
    if key and key.json then key.json.save(key, call.effects) end
    if key then ships.save_metadata(call, key) end
  end
  if request.publish and outcomes[1] == 1 then channels.publish(call, opened[1], path, request.changes[1]) end

  if #call.effects > 1 then check_permissions(call.effects) end
  for _, effect in ipairs(call.effects) do
    if effect.run then effect.run() else redis.call(unpack(effect)) end
  end
  return outcomes
end

local function run(body, key_names, args)
  local call = { keys = key_names, args = args, request = cjson.decode(args[1]), effects = {}, stages = {} }
  local succeeded, result = pcall(body, call)
  if succeeded then return result end

  for _, stage in ipairs(call.stages) do redis.pcall('DEL', stage) end
  if type(result) ~= 'table' then return redis.error_reply(result) end
  if not result.refusal then return result end
  result.refusal.change = call.index
  return redis.error_reply('REEM ' .. cjson.encode(result.refusal))
end

function entries.read(key_names, args)
  return run(read, key_names, args)
end

function entries.change(key_names, args)
  return run(change, key_names, args)
end
