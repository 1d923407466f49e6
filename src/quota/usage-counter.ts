import type { Clock } from '../common/clock.js';
import type { Store } from '../store/store.js';

/** Ledgers in the store, by the gateway's clock. Times are milliseconds since the epoch. */
export class UsageCounter {
  readonly #store: Store;
  readonly #now: Clock;

  constructor(store: Store, now: Clock) {
    this.#store = store;
    this.#now = now;
  }

  /** Takes `amount` until it expires, and says whether that stayed within `limit`. If not, nothing is taken. */
  reserve(
    key: string,
    amount: number,
    expiresAt: number,
    limit = Number.MAX_SAFE_INTEGER,
    force = false,
  ): Promise<boolean> {
    const now = Math.floor(this.#now() / 1000);
    const end = Math.max(now + 1, Math.ceil(expiresAt / 1000));
    // Rounded up by an eighth of its life at most, so that a ledger has few entries however busy it is.
    const grain = 2 ** Math.max(0, Math.floor(Math.log2((end - now) / 8)));
    return this.#store.updateUsage(key, { amount, due: Math.ceil(end / grain) * grain, now, limit, force });
  }

  /** Never rejects: what is not given back lapses, and that is no reason to fail a request. */
  async release(key: string, amount: number, expiresAt: number): Promise<void> {
    const [due, now] = [Math.ceil(expiresAt / 1000), Math.floor(this.#now() / 1000)];
    if (due > now) {
      await this.#store.updateUsage(key, { amount: -amount, due, now, limit: 0, force: true }).catch(() => undefined);
    }
  }
}

const MEGABYTE = 1024 * 1024;
const FALLBACK_BUDGET_BYTES = 256 * MEGABYTE;

/** The bytes of a budget: as the operator set it, or else a quarter of the store. */
export function getBudgetBytes({ capacity }: Store, megabytes: number | undefined): number {
  if (megabytes !== undefined) return megabytes * MEGABYTE;
  return capacity === undefined ? FALLBACK_BUDGET_BYTES : Math.floor(capacity / 4);
}
