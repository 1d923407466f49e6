import type { Clock } from '../../common/clock.js';
import type { ConsumeOnce } from '../../tokens/dpop.js';

const MAX_REPLAY_CACHE_ENTRIES = 500_000;

/**
 * An in-memory DPoP replay cache. All keys must have the same TTL, because expired keys are removed in insertion order.
 */
export function createMemoryReplayCache(now: Clock, maxKeys = MAX_REPLAY_CACHE_ENTRIES): ConsumeOnce {
  const expiryByKey = new Map<string, number>();
  return (key, ttlSeconds) => {
    for (const [oldest, expiresAt] of expiryByKey) {
      if (now() < expiresAt) break;
      expiryByKey.delete(oldest);
    }
    if (expiryByKey.has(key)) return Promise.resolve(false);
    // A full replay cache rejects new DPoP proofs, because evicting an unexpired key would let that key's proof be
    // replayed.
    if (expiryByKey.size >= maxKeys) {
      return Promise.reject(new Error('too many DPoP proofs to remember; pass spendOnce'));
    }
    expiryByKey.set(key, now() + ttlSeconds * 1000);
    return Promise.resolve(true);
  };
}
