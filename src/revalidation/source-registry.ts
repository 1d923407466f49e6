import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { LIMITS } from '../common/limits.js';
import type {
  Dependencies,
  DependencyVerifier,
  StatusSource,
  StatusSnapshot,
} from '../credential/dependencies/model.js';
import type { Store } from '../store/store.js';
import type { OrganizationOwnedRecord, Quota } from '../quota/quota.js';
import { SourcePoller, type SourcePollerDeps } from './source-poller.js';
import { SnapshotStore, estimateSnapshotBytes } from './snapshot-store.js';
import { SOURCE_PREFIX, SourceRecords } from './source-records.js';

export interface RevalidationOptions {
  recheckSeconds: number;
  graceSeconds: number;
}

// Beside `recheckSeconds`, for which a yes is kept without a look at its sources.
const POLL_AFTER_LAST_USE_MS = 15 * 60_000;
const MAX_FETCHES_PER_TICK = 100;

/** The sources that sessions rest on. Those in use are asked in the background, three times in `recheckSeconds`. */
export class SourceRegistry {
  /** Counts the words that differed from the one before, so that whatever was concluded earlier can be dropped. */
  snapshotChangeCount = 0;
  readonly maxAgeMs: number;
  /** `recheckSeconds` and the grace together. */
  readonly maxStaleMs: number;
  /** A long grace is of use only if the word is kept recent, and is safe only then: see `PATIENCE_MS` in followed.ts. */
  readonly #pollsForIdleSessions: boolean;
  readonly #records: SourceRecords;
  readonly #pollerDeps: SourcePollerDeps;
  readonly #pollers = new LRUCache<string, SourcePoller>({
    max: 50_000,
    maxSize: 64 * 1024 * 1024,
    sizeCalculation: ({ source }) => JSON.stringify(source).length,
  });

  constructor(
    options: RevalidationOptions,
    { store, quota, verifier, now }: { store: Store; quota: Quota; verifier: DependencyVerifier; now: Clock },
  ) {
    this.maxAgeMs = options.recheckSeconds * 1000;
    this.maxStaleMs = this.maxAgeMs + options.graceSeconds * 1000;
    this.#pollsForIdleSessions = options.graceSeconds > options.recheckSeconds;
    this.#records = new SourceRecords(store, quota, now);
    this.#pollerDeps = {
      verifier,
      now,
      maxAgeMs: this.maxAgeMs,
      maxStaleMs: this.maxStaleMs,
      snapshots: new LRUCache<string, StatusSnapshot>({
        maxSize: LIMITS.heldStatusBytes,
        sizeCalculation: estimateSnapshotBytes,
      }),
      snapshotStore: new SnapshotStore(store, verifier.trustFingerprint),
      onChange: () => (this.snapshotChangeCount += 1),
    };
    // A store that was away may have come back empty.
    store.onEviction((key) => {
      if (key === undefined) for (const followed of this.#pollers.values()) followed.sourceRecordExpiresAt = 0;
      const deleted = key?.startsWith(SOURCE_PREFIX) && this.#pollers.peek(key.slice(SOURCE_PREFIX.length));
      if (deleted) deleted.sourceRecordExpiresAt = 0;
    });
  }

  /** The source, if this replica knows it. Asking for one keeps it in use. */
  findPoller(id: string): SourcePoller | undefined {
    const followed = this.#pollers.get(id);
    if (followed) this.#markInUse(followed);
    return followed;
  }

  /** The source, if this replica or the store knows it. */
  async loadPoller(id: string): Promise<SourcePoller | undefined> {
    const known = this.findPoller(id);
    if (known) return known;
    const record = await this.#records.find(id);
    return record && this.#getOrCreatePoller(id, record.source, record.until);
  }

  /** Follows the sources of a session, and has the store say what they are for its whole life. */
  async registerSources(sources: Dependencies['sources'], session: OrganizationOwnedRecord): Promise<void> {
    const now = this.#pollerDeps.now();
    const kept = Object.entries(sources).map(async ([id, source]) => {
      const followed = this.#getOrCreatePoller(id, source, session.expiresAt);
      followed.refreshIfDue(now);
      await this.#records.retain(id, session);
      if (followed.sourceRecordExpiresAt >= session.expiresAt) return;
      followed.sourceRecordExpiresAt = await this.#records.extend(
        id,
        source,
        session,
        POLL_AFTER_LAST_USE_MS + this.maxStaleMs,
      );
    });
    await Promise.all(kept);
  }

  /** One round of the background. */
  refreshDueSources(): void {
    const now = this.#pollerDeps.now();
    const inUse = [...this.#pollers.values()].filter((followed) => followed.isPolling(now));
    // An issuer chooses how many lists there are and where, so it must not get more fetches by naming more.
    const lists = new Map<string, number>();
    for (const { source } of inUse) {
      if (source.kind === 'list') lists.set(source.issuer, (lists.get(source.issuer) ?? 0) + 1);
    }
    let asked = 0;
    for (const followed of inUse) {
      const { source } = followed;
      const crowd = (source.kind === 'list' && lists.get(source.issuer)) || 1;
      const slower = Math.max(1, crowd / LIMITS.followedLists);
      if (followed.refreshIfDue(now, slower) && ++asked === MAX_FETCHES_PER_TICK) return;
    }
  }

  #markInUse(followed: SourcePoller, sessionEnd = 0): void {
    const now = this.#pollerDeps.now();
    followed.keepPollingUntil(
      now,
      Math.max(now + this.maxAgeMs + POLL_AFTER_LAST_USE_MS, this.#pollsForIdleSessions ? sessionEnd : 0),
    );
  }

  #getOrCreatePoller(id: string, source: StatusSource, sessionEnd: number): SourcePoller {
    const followed = this.#pollers.get(id) ?? new SourcePoller(id, source, this.#pollerDeps);
    this.#markInUse(followed, sessionEnd);
    if (!this.#pollers.has(id)) this.#pollers.set(id, followed);
    return followed;
  }
}
