import { randomToken } from '../common/secrets.js';
import { FORCED, type Store } from '../store/store.js';

const LEASE_SECONDS = 4;

/**
 * Chooses one replica of a group. Renewing takes two steps, so two may both hold it for a moment. That only doubles
 * work: each end and each delivery has an atomic step of its own.
 */
export class Lease {
  held = false;
  readonly #store: Store;
  readonly #key: string;
  readonly #holder = randomToken();

  constructor(store: Store, group: string) {
    this.#store = store;
    this.#key = `lease:${group}`;
  }

  /** Takes or renews it, and says whether this replica has held it all along. */
  async renew(): Promise<boolean> {
    const kept = (await this.#store.get(this.#key)) === this.#holder;
    if (kept) await this.#store.set(this.#key, this.#holder, LEASE_SECONDS, FORCED);
    this.held = kept || (await this.#store.add(this.#key, this.#holder, LEASE_SECONDS, FORCED));
    return kept;
  }

  async release(): Promise<void> {
    if (!this.held) return;
    this.held = false;
    if ((await this.#store.get(this.#key)) === this.#holder) await this.#store.evict(this.#key, FORCED);
  }
}
