-- How the script says no.
local refusals = {}

-- Ends the call before anything is written. redis/refusals.ts makes the error that users see.
function refusals.refuse(reason, details)
  details.reason = reason
  error({ refusal = details })
end

function refusals.damaged(key_name, problem)
  refusals.refuse('damaged', { key = key_name, problem = problem })
end

return refusals
