import type { Clock } from '../common/clock.js';
import type { Store } from '../store/store.js';

// Replicas start, and find a new Redis master, a moment apart. One that is not back yet must not pass for gone.
const MIN_AGREEMENT_DURATION_MS = 4000;

/** Whether any live replica has other settings than this one, or is of another version. */
export class PeerReplicas {
  /** One was there at the last look. */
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

  /** None has been there for a while. */
  get allReplicasMatch(): boolean {
    return this.#store.receivesEvictions && this.#now() - this.#allMatchingSince >= MIN_AGREEMENT_DURATION_MS;
  }

  async poll(): Promise<void> {
    const strangers = (await this.#store.getPresence().catch(() => undefined))?.mismatched;
    if (strangers !== undefined) this.hasMismatchedReplica = strangers > 0;
    const agreed = strangers === 0 && this.#store.receivesEvictions;
    this.#allMatchingSince = agreed ? Math.min(this.#allMatchingSince, this.#now()) : Infinity;
  }
}
