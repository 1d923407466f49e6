import type { Clock } from '../common/clock.js';
import type { Store } from '../store/store.js';

// Replicas start, and reconnect after a Redis failover, a few seconds apart. A briefly absent replica must not count as gone.
const REPLICAS_MATCH_SETTLE_MS = 4000;

/** Tracks whether any connected replica differs from this one in trust settings, back-channel logout clients or version. */
export class ReplicaMismatchDetector {
  /** True if the last poll found a replica with other trust settings, back-channel logout clients or version. */
  hasMismatchedReplica = false;
  readonly #store: Store;
  readonly #now: Clock;
  #allMatchingSince = Infinity;

  constructor(store: Store, now: Clock) {
    this.#store = store;
    this.#now = now;
    store.onEviction((key) => {
      if (key === undefined) this.#allMatchingSince = Infinity;
    });
  }

  /** True if all connected replicas have had the same settings and version for the last few seconds. */
  get allReplicasMatch(): boolean {
    return this.#store.receivesEvictions && this.#now() - this.#allMatchingSince >= REPLICAS_MATCH_SETTLE_MS;
  }

  async poll(): Promise<void> {
    const mismatchedCount = (await this.#store.getPresence().catch(() => undefined))?.mismatched;
    if (mismatchedCount !== undefined) this.hasMismatchedReplica = mismatchedCount > 0;
    const allMatch = mismatchedCount === 0 && this.#store.receivesEvictions;
    this.#allMatchingSince = allMatch ? Math.min(this.#allMatchingSince, this.#now()) : Infinity;
  }
}
