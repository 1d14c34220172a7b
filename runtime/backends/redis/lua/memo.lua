-- A function library lives on between calls, and most calls repeat an earlier one's request and metadata. What is
-- remembered is shared by later calls, so nothing may change it.
local memo = {}

local MEMO_BYTES = 256 * 1024

-- A function that gives `parse(text, ...)`, and remembers it for texts that are not too long.
function memo.memoized(parse)
  local results, bytes = {}, 0
  return function(text, ...)
    local result = results[text]
    if result then return result end
    result = parse(text, ...)
    if #text <= MEMO_BYTES / 8 then
      if bytes > MEMO_BYTES then results, bytes = {}, 0 end
      results[text], bytes = result, bytes + #text
    end
    return result
  end
end

return memo
