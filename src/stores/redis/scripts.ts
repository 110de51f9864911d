import { createHash } from 'node:crypto';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

const script = (source: string): Script => ({ source, sha: createHash('sha1').update(source).digest('hex') });

const EXTEND = `
local function extend(key, ttl)
  if redis.call('PTTL', key) < tonumber(ttl) then redis.call('PEXPIRE', key, ttl) end
end`;

/**
 * A write to one record. KEYS are the record, its shard's expiries and its shard's count of moves. ARGV[1] is the time,
 * by Redis's clock, after which nobody waits for it. The answer is Redis's time, an outcome and the stored header.
 * Numbers stay strings, as Lua prints large ones rounded.
 */
const write = (body: string): Script =>
  script(`${EXTEND}
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
if now > tonumber(ARGV[1]) then return {now, 'late', ''} end
local header = string.match(redis.call('GETRANGE', KEYS[1], 0, 511), '^[^\\n]*')
local version, marker, indexedUntil, birth, owner = string.match(header, '^1 (%d+) %S+ (%d) (%d+) (%S+) (.+)$')
local function answer(outcome) return {now, outcome, header} end
${body}`);

export const CREATE = write(`
local id, value, ttl, expiresAt, isMarker, newBirth, droppedBy = unpack(ARGV, 2)
-- A client that reconnects may send a command again.
if header ~= '' then return answer(birth == newBirth and 'done' or 'refused') end
redis.call('SET', KEYS[1], value, 'PX', ttl)
if isMarker == '1' then
  redis.call('ZREM', KEYS[2], id)
  return answer('done')
end
local dropped = redis.call('ZCOUNT', KEYS[2], '-inf', droppedBy)
if dropped > 0 then redis.call('ZREMRANGEBYRANK', KEYS[2], 0, math.min(dropped, 100) - 1) end
redis.call('ZADD', KEYS[2], expiresAt, id)
extend(KEYS[2], ttl)
return answer('done')`);

export const UPDATE = write(`
local id, expected, newVersion, expiresAt, isMarker, ttl, payload, extendedBirth, extendedUntil = unpack(ARGV, 2)
if version ~= expected then return answer('refused') end
if birth == extendedBirth then indexedUntil = extendedUntil end
if owner ~= 'null' and isMarker == '0' and tonumber(expiresAt) > tonumber(indexedUntil) then
  return answer('unindexed')
end
local fields = table.concat({'1', newVersion, expiresAt, isMarker, indexedUntil, birth, owner}, ' ')
redis.call('SET', KEYS[1], fields .. '\\n' .. payload, 'PX', ttl)
if isMarker == '1' then
  redis.call('ZREM', KEYS[2], id)
  redis.call('INCR', KEYS[3])
  extend(KEYS[3], 600000)
else
  redis.call('ZADD', KEYS[2], expiresAt, id)
  extend(KEYS[2], ttl)
end
return answer('done')`);

/** The condition is a version, `any`, or `session` for whatever is no marker. A damaged header has the version -1. */
export const DELETE = write(`
local id, condition = unpack(ARGV, 2)
local matches = condition == 'any' or condition == (version or '-1') or (condition == 'session' and marker ~= '1')
if not matches then return answer('refused') end
redis.call('ZREM', KEYS[2], id)
return answer(redis.call('DEL', KEYS[1]) == 1 and 'done' or 'refused')`);

export const ADD_TO_INDEX = script(`${EXTEND}
local entry, indexedUntil, ttl, droppedBy = unpack(ARGV)
redis.call('ZREMRANGEBYSCORE', KEYS[1], '-inf', droppedBy)
if tonumber(redis.call('ZSCORE', KEYS[1], entry) or 0) < tonumber(indexedUntil) then
  redis.call('ZADD', KEYS[1], indexedUntil, entry)
end
extend(KEYS[1], ttl)`);

export const REMOVE_FROM_INDEX = script(`return redis.call('ZREM', KEYS[1], ARGV[1])`);

// Reads are scripts too, as no client sends a script to a replica.
export const GET = script(`return redis.call('GET', KEYS[1]) or ''`);
export const RANGE = script(`return redis.call('ZRANGE', KEYS[1], 0, ARGV[1])`);
export const COUNT = script(`return redis.call('ZCOUNT', KEYS[1], '(' .. ARGV[1], '+inf')`);
export const SURVEY = script(`return {redis.call('ZCARD', KEYS[1]), redis.call('GET', KEYS[2]) or '0'}`);
export const MEMORY_INFO = script(`return redis.call('INFO', 'memory')`);
