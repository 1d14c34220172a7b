-- Tidy JSON has no white space, no repeated member, and no raw bracket, double quote or leading colon in any string.
-- Each of those characters is then structure, and each name has one spelling. The client writes only tidy JSON.
local tidy = {}

local SHORT_ESCAPES = { ['\b'] = '\\b', ['\f'] = '\\f', ['\n'] = '\\n', ['\r'] = '\\r', ['\t'] = '\\t', ['\\'] = '\\\\' }
local MAX_DEPTH = 500

local function escape(char)
  return SHORT_ESCAPES[char] or string.format('\\u%04x', char:byte())
end

function tidy.quote(name)
  return '"' .. name:gsub('[%z\1-\31"\\%[%]{}]', escape):gsub('^:', escape) .. '"'
end

local function read_string(text, at)
  local last = at
  repeat
    last = text:find('["\\]', last + 1)
    if not last then return end
    local closed = text:byte(last) == 34
    if not closed then last = last + 1 end
  until closed
  local token = text:sub(at, last)
  if token:find('[%z\1-\31]') then return end
  if not token:find('\\', 1, true) then return tidy.quote(token:sub(2, -2)), last + 1 end
  local decoded, value = pcall(cjson.decode, token)
  if decoded then return tidy.quote(value), last + 1 end
  -- cjson refuses half of a surrogate pair, which JSON allows. Such a string keeps its other escapes.
  if token:gsub('\\u%x%x%x%x', ''):gsub('\\["\\/bfnrt]', ''):find('\\', 1, true) then return end
  local inner = token:sub(2, -2):gsub('\\(.)', { ['"'] = '\\u0022' }):gsub('[%[%]{}]', escape):gsub('^:', escape)
  return '"' .. inner .. '"', last + 1
end

local function read_scalar(text, at)
  local token = text:match('^[%w.+-]+', at)
  if not token then return end
  local rest = token:match('^-?0(.*)') or token:match('^-?[1-9]%d*(.*)')
  local is_number = rest and (rest == '' or rest:gsub('^%.%d+', ''):gsub('^[eE][+-]?%d+', '') == '')
  if is_number or token == 'true' or token == 'false' or token == 'null' then return token, at + #token end
end

local function skip_space(text, at)
  return text:find('[^ \t\r\n]', at) or #text + 1
end

-- Each reader returns tidy text and the position after the value, or nothing if there is no JSON at `at`.
local function read_value(text, at, depth)
  at = skip_space(text, at)
  local opener = text:sub(at, at)
  if opener == '"' then return read_string(text, at) end
  if opener ~= '{' and opener ~= '[' then return read_scalar(text, at) end
  if depth > MAX_DEPTH then return end

  local closer = opener == '{' and '}' or ']'
  local items, places = {}, {}
  local first = skip_space(text, at + 1)
  if text:sub(first, first) == closer then return opener .. closer, first + 1 end
  repeat
    local item
    item, at = read_value(text, at + 1, depth + 1)
    if not item then return end
    at = skip_space(text, at)
    local place = #items + 1
    if opener == '{' then
      if item:byte(1) ~= 34 or text:sub(at, at) ~= ':' then return end
      local value
      value, at = read_value(text, at + 1, depth + 1)
      if not value then return end
      at = skip_space(text, at)
      -- As in JSON.parse, the last of a repeated member wins.
      place = places[item] or place
      places[item], item = place, item .. ':' .. value
    end
    items[place] = item
  until text:sub(at, at) ~= ','
  if text:sub(at, at) == closer then return opener .. table.concat(items, ',') .. closer, at + 1 end
end

-- The tidy form of any JSON text, or nil if it is not JSON.
function tidy.json(text)
  local value, after = read_value(text, 1, 0)
  if value and skip_space(text, after) > #text then return value end
end

return tidy
