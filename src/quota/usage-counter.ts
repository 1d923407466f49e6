import type { Clock } from '../common/clock.js';
import type { Store } from '../store/store.js';

/** Counters in the store whose increments expire individually. Times are milliseconds since the epoch. */
export class UsageCounter {
  readonly #store: Store;
  readonly #now: Clock;

  constructor(store: Store, now: Clock) {
    this.#store = store;
    this.#now = now;
  }

  /**
   * Adds `amount` to a counter until `expiresAt`. Returns false, and adds nothing, if the total would exceed `limit`.
   */
  reserve(
    key: string,
    amount: number,
    expiresAt: number,
    limit = Number.MAX_SAFE_INTEGER,
    force = false,
  ): Promise<boolean> {
    const nowSeconds = Math.floor(this.#now() / 1000);
    const expirySeconds = Math.max(nowSeconds + 1, Math.ceil(expiresAt / 1000));
    // The expiry is rounded up by at most an eighth of the lifetime, so that even a busy counter has few distinct
    // entries.
    const bucketSeconds = 2 ** Math.max(0, Math.floor(Math.log2((expirySeconds - nowSeconds) / 8)));
    return this.#store.updateUsage(key, {
      amount,
      expiresAtSeconds: Math.ceil(expirySeconds / bucketSeconds) * bucketSeconds,
      nowSeconds,
      limit,
      force,
    });
  }

  /**
   * Subtracts a reserved amount from a counter. Never rejects, because an amount that is not released expires anyway.
   */
  async release(key: string, amount: number, expiresAt: number): Promise<void> {
    const [expiresAtSeconds, nowSeconds] = [Math.ceil(expiresAt / 1000), Math.floor(this.#now() / 1000)];
    if (expiresAtSeconds > nowSeconds) {
      await this.#store
        .updateUsage(key, { amount: -amount, expiresAtSeconds, nowSeconds, limit: 0, force: true })
        .catch(() => undefined);
    }
  }
}

const MEGABYTE = 1024 * 1024;
const FALLBACK_QUOTA_BYTES = 256 * MEGABYTE;

/** Returns a quota's size in bytes: the configured megabytes, or by default a quarter of the store's capacity. */
export function getQuotaLimitBytes({ capacity }: Store, megabytes: number | undefined): number {
  if (megabytes !== undefined) return megabytes * MEGABYTE;
  return capacity === undefined ? FALLBACK_QUOTA_BYTES : Math.floor(capacity / 4);
}
