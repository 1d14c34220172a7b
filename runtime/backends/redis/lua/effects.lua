-- A change is checked and planned as a list of effects before the first of them runs. An effect is a command. One with
-- `run` depends on those before it, and its command only stands for it in the permission check, together with any
-- others that it `needs`.
local refusals = require('refusals')

local effects = {}

-- Lua's stack holds about 8,000 values, so longer commands are split.
effects.MAX_ARGUMENTS = 4000

function effects.plan(call, command)
  call.effects[#call.effects + 1] = command
end

-- Redis cannot undo a script that fails halfway. Out of memory and read-only are refused before it starts, which
-- leaves the ACL.
local function check_permissions(planned)
  for _, effect in ipairs(planned) do
    if effect.needs then check_permissions(effect.needs) end
    if not redis.acl_check_cmd(unpack(effect)) then
      refusals.refuse('acl', { command = effect[1], key = effect[2] })
    end
  end
end

function effects.run(call)
  if #call.effects > 1 then check_permissions(call.effects) end
  for _, effect in ipairs(call.effects) do
    if effect.run then effect.run() else redis.call(unpack(effect)) end
  end
end

return effects
