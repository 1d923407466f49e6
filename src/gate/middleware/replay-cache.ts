import type { Clock } from '../../common/clock.js';
import type { ConsumeOnce } from '../../tokens/dpop.js';

const MAX_KEYS = 500_000;

/** For keys that all have one lifetime, so that the oldest expires first. */
export function createMemoryReplayCache(now: Clock, maxKeys = MAX_KEYS): ConsumeOnce {
  const spent = new Map<string, number>();
  return (key, ttlSeconds) => {
    for (const [oldest, expiresAt] of spent) {
      if (now() < expiresAt) break;
      spent.delete(oldest);
    }
    if (spent.has(key)) return Promise.resolve(false);
    // Forgetting a key early would let its proof be replayed.
    if (spent.size >= maxKeys) return Promise.reject(new Error('too many DPoP proofs to remember; pass spendOnce'));
    spent.set(key, now() + ttlSeconds * 1000);
    return Promise.resolve(true);
  };
}
