import type { Clock } from '../common/clock.js';
import type { Store } from '../store/store.js';

// Replicas start, and find a new Redis master, a moment apart. One that is not back yet must not pass for gone.
const SETTLE_MS = 4000;

/** Whether any live replica has other settings than this one, or is of another version. */
export class Peers {
  /** One was there at the last look. */
  differ = false;
  readonly #store: Store;
  readonly #now: Clock;
  #agreedSince = Infinity;

  constructor(store: Store, now: Clock) {
    this.#store = store;
    this.#now = now;
    store.onEviction((key) => {
      if (key === undefined) this.#agreedSince = Infinity;
    });
  }

  /** None has been there for a while. */
  get agree(): boolean {
    return this.#store.hearsEvictions && this.#now() - this.#agreedSince >= SETTLE_MS;
  }

  async look(): Promise<void> {
    const strangers = await this.#store.countStrangers().catch(() => undefined);
    if (strangers !== undefined) this.differ = strangers > 0;
    const agreed = strangers === 0 && this.#store.hearsEvictions;
    this.#agreedSince = agreed ? Math.min(this.#agreedSince, this.#now()) : Infinity;
  }
}
