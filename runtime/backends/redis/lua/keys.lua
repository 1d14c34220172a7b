-- An open key: `name`, `json` (the half that suits its type, or nil if it is missing) and `ships` (path to label).
-- It is `bracketed` if a listed path holds a `[`, without which there is no doubt about what lies under a plain path.
local json_module = require('json-module')
local json_text = require('json-text')
local memo = require('memo')
local paths = require('paths')
local refusals = require('refusals')

local keys = {}

-- The endings of a name's other keys.
keys.METADATA = '&&&&metadata'
keys.SEQUENCE = '&&&&sequence'
keys.HISTORY = '&&&&history'
keys.STAGE = '&&&&stage:'
keys.TURN = '&&&&turn'

local function half_for(name)
  local key_type = redis.call('TYPE', name).ok
  if key_type == json_module.key_type then return json_module end
  if key_type == json_text.key_type then return json_text end
  if key_type ~= 'none' then refusals.damaged(name, 'holds a Redis ' .. key_type .. ', not a JSON document') end
end

local NO_SHIPS = {}
local NO_METADATA = { ships = NO_SHIPS, bracketed = false }

local parse_ships = memo.memoized(function(text, name)
  local parsed, metadata = pcall(cjson.decode, text)
  local ships = parsed and type(metadata) == 'table' and metadata.special_paths
  if type(ships) ~= 'table' then refusals.damaged(name, 'is not REEM metadata') end
  local bracketed = false
  for path, label in pairs(ships) do
    if type(path) ~= 'string' or type(label) ~= 'string' then refusals.damaged(name, 'is not REEM metadata') end
    bracketed = bracketed or path:find('[', 1, true) ~= nil
  end
  return { ships = ships, bracketed = bracketed }
end)

function keys.open(name)
  local metadata = name .. keys.METADATA
  local metadata_half = half_for(metadata)
  local listed = metadata_half and parse_ships(metadata_half.get({ name = metadata }, nil, 0), metadata) or NO_METADATA
  local key = { name = name, json = half_for(name), metadata_half = metadata_half, ships = listed.ships }
  if listed.bracketed then key.bracketed = true end
  return key
end

-- Where spellings.lua asks too, the answer is kept until the list changes. Nothing may change it.
function keys.ships_under(key, base)
  if key.under_base == base then return key.under end
  local found = {}
  for path in pairs(key.ships) do
    if base == '' or paths.is_under(path, base) then found[#found + 1] = path end
  end
  if key.bracketed then key.under_base, key.under = base, found end
  return found
end

-- How many steps lead to the outermost ship on the path, if there is one.
function keys.ship_depth(key, path)
  if key.ships == NO_SHIPS then return end
  if key.ships[paths.ROOT_SHIP] or key.ships[paths.BARE_ROOT_SHIP] then return 0 end
  for n = 1, path.n do
    if key.ships[path.ship[n]] then return n end
  end
end

-- The path with each index counted from the start. One that is out of range stays so, as RedisJSON would clamp it.
function keys.resolve(key, path)
  if not path.from_end then return path end
  for n = 1, path.n do
    if type(path.steps[n]) == 'number' and path.steps[n] < 0 then
      local is_list = key.json and key.json.type(key, path, n - 1) == 'array'
      local index = is_list and key.json.length(key, path, n - 1) + path.steps[n] or -1
      path = paths.join(path, n - 1, { index >= 0 and index or 2 ^ 31 - 1, unpack(path.steps, n + 1) })
    end
  end
  return path
end

-- How many steps of a resolved path exist (-1 if the key does not), and the type of what they lead to. If that is a
-- root in Python's wrapper, the third result is the path of the value inside.
function keys.locate(key, path)
  if key.ships[paths.BARE_ROOT_SHIP] then return 0, 'ship' end
  if not key.json then return -1 end
  local json, ship_depth = key.json, keys.ship_depth(key, path)
  if ship_depth == 0 then return 0, 'ship' end

  local deepest = path.n
  if ship_depth then
    -- The metadata wins over JSON in the same place, but a ship with no parent is only what a failed write left.
    local in_list = type(path.steps[ship_depth]) == 'number'
    local held = in_list and json.type(key, path, ship_depth) or not in_list and json.type(key, path, ship_depth - 1) == 'object'
    if held then return ship_depth, 'ship' end
    deepest = ship_depth - 1
  end
  for depth = deepest, 1, -1 do
    local found = json.type(key, path, depth)
    if found then return depth, found end
  end

  local root = json.type(key, path, 0)
  if root ~= 'object' then return 0, root end
  local inner = paths.new({ paths.ROOT_MEMBER })
  local wrapped = json.type(key, inner, 1)
  return 0, wrapped or root, wrapped and inner
end

return keys
