-- The files in this folder are joined, in the order that redis/lua-source.ts gives, and share their top-level locals.
-- While a library loads, Redis hides every global, so the top level only defines things.
--
-- cjson reads requests, names and metadata. It never sees users' values: it rounds numbers and turns [] into {}.

-- Ends the call before anything is written. redis/refusals.ts makes the error that users see.
local function refuse(reason, details)
  details.reason = reason
  error({ refusal = details })
end

local function damaged(key_name, problem)
  refuse('damaged', { key = key_name, problem = problem })
end
