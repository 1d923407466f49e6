import { randomToken } from '../common/secrets.js';
import { FORCED, type Store } from '../store/store.js';

const LEASE_SECONDS = 4;

/**
 * Chooses one replica of a group. Renewing takes two steps, so two may both hold it for a moment. That only doubles
 * work: each end and each delivery has an atomic step of its own.
 */
export class LeaderLease {
  isLeader = false;
  readonly #store: Store;
  readonly #key: string;
  readonly #replicaId = randomToken();

  constructor(store: Store, group: string) {
    this.#store = store;
    this.#key = `lease:${group}`;
  }

  /** Takes or renews it, and says whether this replica has held it all along. */
  async acquireOrRenew(): Promise<boolean> {
    const kept = (await this.#store.get(this.#key)) === this.#replicaId;
    if (kept) await this.#store.set(this.#key, this.#replicaId, LEASE_SECONDS, FORCED);
    this.isLeader = kept || (await this.#store.setIfAbsent(this.#key, this.#replicaId, LEASE_SECONDS, FORCED));
    return kept;
  }

  async release(): Promise<void> {
    if (!this.isLeader) return;
    this.isLeader = false;
    if ((await this.#store.get(this.#key)) === this.#replicaId) await this.#store.evict(this.#key, FORCED);
  }
}
