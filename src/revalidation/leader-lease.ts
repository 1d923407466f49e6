import { randomToken } from '../common/secrets.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';

const LEADER_LEASE_SECONDS = 4;

/**
 * Elects one replica of a group as the leader. Renewing the lease is not atomic, so two replicas may briefly both lead.
 * That only duplicates work, because ending a session and delivering a logout are each atomic.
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

  /** Acquires or renews the leader lease. Returns true only if this replica has held the lease without interruption. */
  async acquireOrRenew(): Promise<boolean> {
    const isStillHeld = (await this.#store.get(this.#key)) === this.#replicaId;
    if (isStillHeld) await this.#store.set(this.#key, this.#replicaId, LEADER_LEASE_SECONDS, FORCED_WRITE_OPTIONS);
    this.isLeader =
      isStillHeld ||
      (await this.#store.setIfAbsent(this.#key, this.#replicaId, LEADER_LEASE_SECONDS, FORCED_WRITE_OPTIONS));
    return isStillHeld;
  }

  async release(): Promise<void> {
    if (!this.isLeader) return;
    this.isLeader = false;
    if ((await this.#store.get(this.#key)) === this.#replicaId) {
      await this.#store.evict(this.#key, FORCED_WRITE_OPTIONS);
    }
  }
}
