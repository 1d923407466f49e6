/**
 * A ledger is one key that says how much of something is taken, and until when. What is abandoned tells nobody, so each
 * amount lapses by itself. Its text is `due:amount` pairs by rising time, with times in seconds since the epoch.
 */
export interface UsageUpdate {
  /** Negative to give back. That is taken from the entries which lapse first, at `due` or later. */
  amount: number;
  due: number;
  now: number;
  /** A booking that would take the sum past this is refused. */
  limit: number;
  /** Books even if the store is full. */
  force?: boolean;
}

/** The ledger after a booking, or undefined if it is refused. `BOOK` does the same inside Redis. */
export function applyUsageUpdate(text: string, { amount, due, now, limit }: UsageUpdate): string | undefined {
  const entries = [...text.matchAll(/(\d+):(\d+)/g)].map(([, at, held]) => ({ at: Number(at), held: Number(held) }));
  const live = entries.filter(({ at }) => at > now);
  if (amount > 0) {
    if (live.reduce((sum, { held }) => sum + held, amount) > limit) return undefined;
    if (!live.some(({ at }) => at === due)) live.push({ at: due, held: 0 });
  }
  let left = amount;
  for (const entry of live.sort((one, other) => one.at - other.at).filter(({ at }) => at >= due)) {
    const change = Math.max(left, -entry.held);
    entry.held += change;
    left -= change;
  }
  return live.flatMap(({ at, held }) => (held > 0 ? `${at}:${held}` : [])).join(' ');
}

/** When a ledger's last entry lapses. */
export const getLastExpiry = (text: string): number => Number(/(\d+):\d+$/.exec(text)?.[1]);

// It takes five numbers for each key, and calls only GET, SET and DEL, which the gateway's Redis user has anyway.
// A full Redis takes a SET that follows a DEL: see `FORCE` in redis.ts.
export const UPDATE_USAGE_SCRIPT = `
local function book(key, left, due, now, limit, force)
  local times, held, sum = {}, {}, left
  for at, n in string.gmatch(redis.call('GET', key) or '', '(%d+):(%d+)') do
    at = tonumber(at)
    if at > now then times[#times + 1] = at held[at] = tonumber(n) sum = sum + held[at] end
  end
  if left > 0 then
    if sum > limit then return 0 end
    if not held[due] then times[#times + 1] = due held[due] = 0 table.sort(times) end
  end
  local kept, last = {}
  for _, at in ipairs(times) do
    local change = at >= due and math.max(left, -held[at]) or 0
    left = left - change
    if held[at] + change > 0 then kept[#kept + 1] = string.format('%d:%d', at, held[at] + change) last = at end
  end
  if force == 1 or not last then redis.call('DEL', key) end
  if last then redis.call('SET', key, table.concat(kept, ' '), 'EX', last - now) end
  return 1
end
local answers = {}
for i, key in ipairs(KEYS) do
  local function number(n) return tonumber(ARGV[5 * i - 5 + n]) end
  answers[i] = book(key, number(1), number(2), number(3), number(4), number(5))
end
return answers`;
