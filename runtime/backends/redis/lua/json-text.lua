-- The document half for plain Redis: JSON text in a string key, edited in place without being parsed.
--
-- Both halves have the same functions. Each takes an open key, a path and how many of its steps to follow. The editing
-- ones trust that the caller has checked the types on the way, and `save` turns their work into effects.
local refusals = require('refusals')
local tidy = require('tidy-json')

local json_text = { key_type = 'string' }

-- White space that no formatter would write marks text as tidy. A client that parses and rewrites the text drops it.
local TIDY_MARK = '\t \t\t \n'

local TYPE_BY_FIRST_BYTE = {
  [123] = 'object', [91] = 'array', [34] = 'string', [116] = 'boolean', [102] = 'boolean', [110] = 'null',
}

local function stored_text(key)
  key.text = key.text or redis.call('GET', key.name)
  return key.text
end

local function tidy_text(key)
  local text = stored_text(key)
  if text:sub(-#TIDY_MARK) == TIDY_MARK then return text end
  key.text = (tidy.json(text) or refusals.damaged(key.name, 'holds a string that is not JSON')) .. TIDY_MARK
  key.rewritten = true
  return key.text
end

local function value_end(text, first)
  local byte = text:byte(first)
  if byte == 34 then return (text:find('"', first + 1, true)) end
  if byte ~= 123 and byte ~= 91 then return text:find('[,%]}\t]', first) - 1 end
  local _, last = text:find(byte == 123 and '^%b{}' or '^%b[]', first)
  return last
end

-- Where the member's name and its value start, in the object that opens at `open`.
local function find_member(text, open, name)
  local label = tidy.quote(name) .. ':'
  local at, candidate = open + 1, 0
  while true do
    if candidate < at then candidate = text:find(label, at, true) end
    if not candidate then return end
    -- The candidate is ours if no brace comes first. An inner object is skipped whole, and our own end is the end.
    local close, inner = text:find('}', at, true), text:find('{', at, true) or #text
    if candidate < close and candidate < inner then return candidate, candidate + #label end
    if close < inner then return end
    at = value_end(text, inner) + 1
  end
end

-- Walks the list that opens at `open` to element `index`. Returns where that starts, or else nil, the list's length and
-- where it closes.
local function find_element(text, open, index)
  if text:byte(open + 1) == 93 then return nil, 0, open + 1 end
  local at, count = open + 1, 0
  while count ~= index do
    local after = value_end(text, at) + 1
    count = count + 1
    if text:byte(after) == 93 then return nil, count, after end
    at = after + 1
  end
  return at
end

-- Where an element starts. From its second search on, a list remembers the elements that it has passed.
local function element_start(key, text, open, index)
  local starts = key.found[open]
  if not starts or text:byte(open + 1) == 93 then
    key.found[open] = { open + 1 }
    return (find_element(text, open, index))
  end
  while #starts <= index do
    local after = value_end(text, starts[#starts]) + 1
    if text:byte(after) == 93 then return end
    starts[#starts + 1] = after + 1
  end
  return starts[index + 1]
end

-- The text, where the value starts, and where its entry starts, which for a member is at its name.
local function find(key, path, n)
  local text = tidy_text(key)
  if n == 0 then return text, 1, 1 end
  -- One change asks for the same few places several times, and each search is a scan.
  if key.searched ~= text then key.searched, key.found = text, {} end
  local found = key.found[path.query[n]]
  if not found then
    local _, parent = find(key, path, n - 1)
    local step, opener = path.steps[n], parent and text:byte(parent)
    local entry, first
    if opener == 123 and type(step) == 'string' then
      entry, first = find_member(text, parent, step)
    elseif opener == 91 and type(step) == 'number' then
      first = element_start(key, text, parent, step)
    end
    found = { first, entry or first }
    key.found[path.query[n]] = found
  end
  return text, found[1], found[2]
end

-- Replaces the bytes from `first` to `last`. The edit is held back, since the next function called is usually `save`.
local function splice(key, first, last, replacement)
  key.splice = { first = first, last = last, replacement = replacement }
end

local function settle(key)
  local edit = key.splice
  if not edit then return end
  key.text = key.text:sub(1, edit.first - 1) .. edit.replacement .. key.text:sub(edit.last + 1)
  key.splice, key.rewritten, key.changed = nil, true, true
end

local function locate_value(key, path, n)
  settle(key)
  return find(key, path, n)
end

function json_text.type(key, path, n)
  local text, first = locate_value(key, path, n)
  return first and (TYPE_BY_FIRST_BYTE[text:byte(first)] or 'number')
end

function json_text.get(key, path, n)
  -- The client parses a whole document itself, so there is no need to tidy it.
  if n == 0 then return stored_text(key) end
  local text, first = locate_value(key, path, n)
  return first and text:sub(first, value_end(text, first))
end

function json_text.length(key, path, n)
  local text, open = locate_value(key, path, n)
  local _, length = find_element(text, open, -1)
  return length
end

function json_text.keys(key, path, n)
  local text, at = locate_value(key, path, n)
  local names = {}
  while text:byte(at) ~= 125 and text:byte(at + 1) == 34 do
    local name_end = value_end(text, at + 1)
    names[#names + 1] = cjson.decode(text:sub(at + 1, name_end))
    at = value_end(text, name_end + 2) + 1
  end
  return names
end

function json_text.set(key, path, n, json)
  if n == 0 then
    key.text, key.splice, key.rewritten, key.changed = json .. TIDY_MARK, nil, true, true
    return
  end
  local text, first = locate_value(key, path, n)
  if first then return splice(key, first, value_end(text, first), json) end
  local _, open = find(key, path, n - 1)
  local close = n == 1 and #text - #TIDY_MARK or value_end(text, open)
  splice(key, close, close - 1, (close > open + 1 and ',' or '') .. tidy.quote(path.steps[n]) .. ':' .. json)
end

function json_text.remove(key, path, n)
  local text, first, entry = locate_value(key, path, n)
  if not first then return end
  local last = value_end(text, first)
  if text:byte(last + 1) == 44 then last = last + 1 elseif text:byte(entry - 1) == 44 then entry = entry - 1 end
  splice(key, entry, last, '')
end

function json_text.insert(key, path, n, index, values)
  local text, open = locate_value(key, path, n)
  local first, length, close = find_element(text, open, index)
  local json = table.concat(values, ',')
  if first then return splice(key, first, first - 1, json .. ',') end
  splice(key, close, close - 1, (length > 0 and ',' or '') .. json)
end

function json_text.trim(key, path, n, first, last)
  local text, open = locate_value(key, path, n)
  local kept = text:sub(find_element(text, open, first), value_end(text, (find_element(text, open, last))))
  splice(key, open + 1, value_end(text, open) - 1, kept)
end

-- Text holds any number exactly.
function json_text.correct() end

function json_text.save(key, planned)
  local edit = key.splice
  if edit and not key.rewritten and edit.last - edit.first + 1 <= #edit.replacement then
    -- Only the end of the text moves, if anything does. Lua hashes every string that it builds, so build little.
    local grows = edit.last - edit.first + 1 < #edit.replacement
    local tail = grows and key.text:sub(edit.last + 1) or ''
    planned[#planned + 1] = { 'SETRANGE', key.name, edit.first - 1, edit.replacement }
    if grows then planned[#planned + 1] = { 'SETRANGE', key.name, edit.first - 1 + #edit.replacement, tail } end
    return
  end
  settle(key)
  if key.changed then planned[#planned + 1] = { 'SET', key.name, key.text, 'KEEPTTL' } end
end

return json_text
