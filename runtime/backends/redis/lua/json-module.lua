-- The document half for RedisJSON. See json-text.lua for the interface.
local effects = require('effects')

local json_module = { key_type = 'ReJSON-RL' }

local function queue(key, command)
  key.commands = key.commands or {}
  key.commands[#key.commands + 1] = command
end

function json_module.is_loaded(key_name)
  local reply = redis.pcall('JSON.TYPE', key_name)
  if type(reply) ~= 'table' or not reply.err then return true end
  if reply.err:find('[Uu]nknown') then return false end
  error(reply)
end

function json_module.type(key, path, n)
  local found = redis.call('JSON.TYPE', key.name, path.query[n])[1]
  return found == 'integer' and 'number' or found
end

function json_module.get(key, path, n)
  if n == 0 then return redis.call('JSON.GET', key.name) end
  local matches = redis.call('JSON.GET', key.name, path.query[n])
  return matches ~= '[]' and matches:sub(2, -2) or nil
end

function json_module.length(key, path, n)
  return redis.call('JSON.ARRLEN', key.name, path.query[n])[1]
end

function json_module.keys(key, path, n)
  return redis.call('JSON.OBJKEYS', key.name, path.query[n])[1]
end

function json_module.set(key, path, n, json)
  queue(key, { 'JSON.SET', key.name, path.query[n], json })
end

-- Sets a value now, if there is one to replace. It is for a change that has no other effect, and so needs no plan.
function json_module.replace(key, path, json)
  local reply = redis.pcall('JSON.SET', key.name, path.query[path.n], json, 'XX')
  return reply and reply.ok
end

function json_module.remove(key, path, n)
  queue(key, { 'JSON.DEL', key.name, path.query[n] })
end

function json_module.insert(key, path, n, index, values)
  for first = 1, #values, effects.MAX_ARGUMENTS do
    local last = math.min(first + effects.MAX_ARGUMENTS - 1, #values)
    queue(key, { 'JSON.ARRINSERT', key.name, path.query[n], index + first - 1, unpack(values, first, last) })
  end
end

function json_module.trim(key, path, n, first, last)
  queue(key, { 'JSON.ARRTRIM', key.name, path.query[n], first, last })
end

-- RedisJSON's parser can miss a double by its last bit (see tree/number-text.ts), but its addition is exact. So once
-- `text` has been stored at the path, we add whatever it is short of.
function json_module.correct(key, path, n, text)
  local name, query = key.name, path.query[n]
  queue(key, {
    'JSON.NUMINCRBY', name, query, '0',
    needs = { { 'JSON.GET', name } },
    run = function()
      local short = tonumber(text) - tonumber(redis.call('JSON.GET', name, query):sub(2, -2))
      if short ~= 0 then redis.call('JSON.NUMINCRBY', name, query, string.format('%.17e', short)) end
    end,
  })
end

function json_module.save(key, planned)
  for _, command in ipairs(key.commands or {}) do planned[#planned + 1] = command end
end

return json_module
