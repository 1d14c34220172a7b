-- A path is its steps (names, and indexes from 0) and, for each of its prefixes, the ship path and the JSONPath.
-- Names never need escaping: the client reaches those that would through their parent (see tree/ship-path.ts).
local paths = {}

local ROOT_MEMBER = '%%%%ROOT%%%%'
local ROOT_SHIP = '.' .. ROOT_MEMBER

local function extend(path, step)
  local ship, query
  if type(step) == 'number' then
    ship = string.format('[%d]', step)
    query = ship
    path.from_end = path.from_end or step < 0
  elseif step:find('^[A-Za-z_][A-Za-z0-9_]*$') then
    ship = '.' .. step
    query = ship
    if path.plain == path.n then path.plain = path.n + 1 end
  else
    query = '["' .. step .. '"]'
    -- The same rule as in tree/ship-path.ts.
    ship = (step == '' or step:find('.', 1, true) or step:find('%[%d+%]')) and query or '.' .. step
  end
  local n = path.n + 1
  path.n, path.steps[n], path.ship[n], path.query[n] = n, step, path.ship[n - 1] .. ship, path.query[n - 1] .. query
end

-- `plain` counts the leading steps that are identifiers.
function paths.new(steps)
  local path = { n = 0, plain = 0, steps = {}, ship = { [0] = '' }, query = { [0] = '$' } }
  for i = 1, #steps do extend(path, steps[i]) end
  return path
end

-- The first `n` steps of `path`, and then `steps`.
function paths.join(path, n, steps)
  local joined = paths.new({ unpack(path.steps, 1, n) })
  for i = 1, #steps do extend(joined, steps[i]) end
  return joined
end

-- Whether a ship path is `base` or lies under it. `.img2` does not lie under `.img`.
function paths.is_under(ship_path, base)
  if ship_path == base then return true end
  if ship_path:sub(1, #base) ~= base then return false end
  local at = #base + 1
  return ship_path:byte(at) == 46 or ship_path:find('^%["', at) or ship_path:find('^%[%d+%]', at)
end
