/** KEYS: the document. ARGV: the new text, and the expected one unless none is expected. */
export const SWAP = `
if redis.call('GET', KEYS[1]) ~= (ARGV[2] or false) then return 0 end
redis.call('SET', KEYS[1], ARGV[1])
return 1`;

/**
 * KEYS: the batch's progress, the table, the set of tables. ARGV: the chunk's number, the seconds to keep
 * the progress, the table's name, then four values a row. Redis does not undo a script that fails,
 * so all is read before anything is written.
 */
export const ADD_CHUNK = `
if tonumber(redis.call('GET', KEYS[1]) or 0) >= tonumber(ARGV[1]) then return 0 end
local fields = {}
for i = 4, #ARGV, 4 do
  local count, first, last = tonumber(ARGV[i + 1]), tonumber(ARGV[i + 2]), tonumber(ARGV[i + 3])
  local c, f, l = string.match(redis.call('HGET', KEYS[2], ARGV[i]) or '', '^(%S+) (%S+) (%S+)$')
  if c then count, first, last = count + c, math.min(first, f), math.max(last, l) end
  fields[#fields + 1] = ARGV[i]
  fields[#fields + 1] = string.format('%.17g %.17g %.17g', count, first, last)
end
redis.call('SADD', KEYS[3], ARGV[3])
redis.call('HSET', KEYS[2], unpack(fields))
redis.call('SET', KEYS[1], ARGV[1], 'EX', ARGV[2])
return 1`;

/** KEYS: the table, the set of tables. ARGV: the table's name. */
export const DROP = `
redis.call('UNLINK', KEYS[1])
redis.call('SREM', KEYS[2], ARGV[1])`;
