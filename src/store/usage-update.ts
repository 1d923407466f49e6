/**
 * A change to a usage counter. A usage counter is one key that holds `expiry:amount` pairs in order of expiry. Each
 * amount expires by itself, because nothing reports an abandoned record. Times are seconds since the epoch.
 */
export interface UsageCounterUpdate {
  /**
   * The amount to add. A negative amount is subtracted from the earliest entries that expire at or after
   * `expiresAtSeconds`.
   */
  amount: number;
  expiresAtSeconds: number;
  nowSeconds: number;
  /** The update is rejected if it would raise the counter's total above this limit. */
  limit: number;
  /** Applies the update even if the store is full. */
  force?: boolean;
}

/**
 * Returns a usage counter's new text, or undefined if over the limit. `UPDATE_USAGE_SCRIPT` is the same logic in Lua.
 */
export function applyUsageUpdate(
  text: string,
  { amount, expiresAtSeconds, nowSeconds, limit }: UsageCounterUpdate,
): string | undefined {
  const entries = [...text.matchAll(/(\d+):(\d+)/g)].map(([, expiry, used]) => ({
    expiry: Number(expiry),
    used: Number(used),
  }));
  const live = entries.filter(({ expiry }) => expiry > nowSeconds);
  if (amount > 0) {
    if (live.reduce((sum, { used }) => sum + used, amount) > limit) return undefined;
    if (!live.some(({ expiry }) => expiry === expiresAtSeconds)) live.push({ expiry: expiresAtSeconds, used: 0 });
  }
  let remaining = amount;
  for (const entry of live.sort((a, b) => a.expiry - b.expiry).filter(({ expiry }) => expiry >= expiresAtSeconds)) {
    const change = Math.max(remaining, -entry.used);
    entry.used += change;
    remaining -= change;
  }
  return live.flatMap(({ expiry, used }) => (used > 0 ? `${expiry}:${used}` : [])).join(' ');
}

/** Returns the time at which the last entry of a usage counter expires, in seconds since the epoch. */
export const getUsageCounterExpiry = (text: string): number => Number(/(\d+):\d+$/.exec(text)?.[1]);

// The usage script takes five arguments per key, and calls only GET, SET and DEL, which the documented Redis ACL
// allows. A forced update starts with DEL, because a full Redis then accepts the SET (see `BYPASS_MAXMEMORY_SCRIPT_PREFIX` in
// redis.ts).
export const UPDATE_USAGE_SCRIPT = `
local function update(key, remaining, due, now, limit, force)
  local times, used, sum = {}, {}, remaining
  for expiry, n in string.gmatch(redis.call('GET', key) or '', '(%d+):(%d+)') do
    expiry = tonumber(expiry)
    if expiry > now then times[#times + 1] = expiry used[expiry] = tonumber(n) sum = sum + used[expiry] end
  end
  if remaining > 0 then
    if sum > limit then return 0 end
    if not used[due] then times[#times + 1] = due used[due] = 0 table.sort(times) end
  end
  local kept, last = {}
  for _, expiry in ipairs(times) do
    local change = expiry >= due and math.max(remaining, -used[expiry]) or 0
    remaining = remaining - change
    if used[expiry] + change > 0 then kept[#kept + 1] = string.format('%d:%d', expiry, used[expiry] + change) last = expiry end
  end
  if force == 1 or not last then redis.call('DEL', key) end
  if last then redis.call('SET', key, table.concat(kept, ' '), 'EX', last - now) end
  return 1
end
local results = {}
for i, key in ipairs(KEYS) do
  local function number(n) return tonumber(ARGV[5 * i - 5 + n]) end
  results[i] = update(key, number(1), number(2), number(3), number(4), number(5))
end
return results`;
