-- Edits know only exact ship paths (see spellings.lua). So the ships that Python's spelling hides from an edit move to
-- their exact paths before it, and once the document has changed, ships move to Python's spelling if it means them.
local effects = require('effects')
local json_module = require('json-module')
local keys = require('keys')
local paths = require('paths')
local ships = require('ships')
local spellings = require('spellings')

local respell = {}

local NONE = {}

local function move(from, to)
  if redis.call('EXISTS', from) == 1 then redis.call('RENAME', from, to) else redis.call('DEL', to) end
end

local function plan_exact(call, key, edit)
  local path = keys.resolve(key, edit.path)
  -- Deleting an element moves the rest of its list.
  if edit.op == 'delete' and type(path.steps[path.n]) == 'number' then path = paths.join(path, path.n - 1, {}) end
  for listed, exact in pairs(spellings.inexact(key, path) or NONE) do
    local from = key.name .. listed
    if exact then
      local to = key.name .. exact
      effects.plan(call, { 'RENAME', from, to, needs = { { 'DEL', to } }, run = function() move(from, to) end })
      ships.relist(key, exact, key.ships[listed])
      key.moved_to, key.stored_at = key.moved_to or {}, key.stored_at or {}
      key.moved_to[listed], key.stored_at[exact] = exact, listed
    else
      effects.plan(call, { 'DEL', from })
    end
    ships.relist(key, listed, nil)
  end
end

-- Before any edit is planned, since planning one changes a document that is text.
function respell.before(call, opened)
  for _, edit in ipairs(call.request.changes) do
    if opened[edit.key].bracketed or edit.path.odd then plan_exact(call, opened[edit.key], edit) end
  end
end

-- Python reads neither text nor a cluster, so there the exact paths stay.
function respell.after(call, key)
  if not key.quoted or key.json ~= json_module or call.request.cluster then return end
  local wanted, needs = {}, {}
  for exact in pairs(key.quoted) do
    wanted[exact] = key.ships[exact] and spellings.for_python(exact)
    if wanted[exact] then
      local from, to = key.name .. exact, key.name .. wanted[exact]
      needs[#needs + 1] = { 'RENAME', from, to, needs = { { 'EXISTS', from }, { 'DEL', to } } }
    end
  end
  if not needs[1] then return end

  for _, command in ipairs({ 'JSON.TYPE', 'JSON.ARRLEN', 'JSON.GET' }) do needs[#needs + 1] = { command, key.name, '$' } end
  key.relisted = true
  local effect = ships.metadata_command(key)
  effect.needs = needs
  function effect.run()
    local root, is_moved = spellings.root({ name = key.name, json = json_module }), false
    for exact, python in pairs(wanted) do
      if not key.ships[python] and spellings.exact(root, python) == exact then
        move(key.name .. exact, key.name .. python)
        ships.relist(key, python, key.ships[exact])
        ships.relist(key, exact, nil)
        is_moved = true
      end
    end
    if is_moved then redis.call(unpack(ships.metadata_command(key))) end
    key.unchanged = not ships.metadata_changed(key)
  end
  effects.plan(call, effect)
end

return respell
