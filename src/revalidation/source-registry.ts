import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { scaleToHeap } from '../common/heap.js';
import { INPUT_LIMITS } from '../common/limits.js';
import type { Scheduler } from '../common/scheduler.js';
import { tryParseUrl } from '../common/text.js';
import { getIssuingCaName } from '../credential/dependencies/certificates.js';
import type {
  CredentialStatusDependencies,
  StatusDependencyVerifier,
  StatusSource,
  StatusSnapshot,
} from '../credential/dependencies/model.js';
import type { OrganizationOwnedRecord, StorageQuota } from '../quota/quota.js';
import type { Store } from '../store/store.js';
import { StatusSnapshotStore, estimateSnapshotBytes } from './snapshot-store.js';
import { getPollIntervalMs, StatusSourcePoller, type StatusSourcePollerDeps } from './source-poller.js';
import { STATUS_SOURCE_KEY_PREFIX, StatusSourceRecordStore } from './source-records.js';

export interface RevalidationOptions {
  recheckSeconds: number;
  graceSeconds: number;
}

interface StatusSourceRegistryDeps {
  store: Store;
  quota: StorageQuota;
  verifier: StatusDependencyVerifier;
  scheduler: Scheduler;
  now: Clock;
}

// A status source is polled for this long, plus `recheckSeconds`, after a session last needed it.
const KEEP_POLLING_AFTER_USE_MS = 15 * 60_000;
const MAX_CONCURRENT_POLLS_PER_SERVER = 128;
// Polls that are due close together start together, so that they share wake-ups and round trips to the store. A poll
// waits for its batch for at most a twentieth of the poll interval, and at most a second.
const POLL_BATCHES = { perInterval: 20, maxGapMs: 1000 };
// At full size, the pollers' budget holds 200,000 status sources, or 20,000 companies with 8 KB certificate chains.
const POLLER_MEMORY_BUDGET_BYTES = { total: 200_000_000, minPerSource: 1000 };

/** Names the server that a poll may have to wait for: a status list's host, or the CA that issued a certificate. */
function describeStatusSourceServer(source: StatusSource): string {
  if (source.kind === 'list') return `status lists at ${tryParseUrl(source.url)?.host}`;
  if (source.kind !== 'certificate') return `the operator's ${source.kind} list`;
  return `certificates of ${getIssuingCaName(source.chain)}`;
}

/** Holds a poller for each status source that sessions depend on, and schedules the polls of the sources in use. */
export class StatusSourceRegistry {
  /** Incremented whenever any status snapshot changes, which invalidates the cached revalidation results. */
  snapshotChangeCount = 0;
  readonly maxAgeMs: number;
  /** The sum of `recheckSeconds` and `graceSeconds`, in milliseconds. */
  readonly maxStaleMs: number;
  /**
   * True if the grace period is longer than `recheckSeconds`. The sources of idle sessions are then polled too, because
   * a long grace period is useful and safe only with recent snapshots.
   */
  readonly #pollsForIdleSessions: boolean;
  readonly #scheduler: Scheduler;
  readonly #sourceRecords: StatusSourceRecordStore;
  readonly #pollerDeps: StatusSourcePollerDeps;
  readonly #pollers = new LRUCache<string, StatusSourcePoller>({
    maxSize: scaleToHeap(POLLER_MEMORY_BUDGET_BYTES.total),
    sizeCalculation: ({ source }) => Math.max(POLLER_MEMORY_BUDGET_BYTES.minPerSource, JSON.stringify(source).length),
    dispose: (poller) => this.#stopPolling(poller),
  });
  /** The pollers whose polls are being scheduled, each with the name of the server that it polls. */
  readonly #serverByActivePoller = new Map<StatusSourcePoller, string>();
  readonly #activeListCountByIssuer = new Map<string, number>();
  readonly #updateListeners: ((poller: StatusSourcePoller) => void)[] = [];

  constructor(options: RevalidationOptions, { store, quota, verifier, scheduler, now }: StatusSourceRegistryDeps) {
    this.maxAgeMs = options.recheckSeconds * 1000;
    this.maxStaleMs = this.maxAgeMs + options.graceSeconds * 1000;
    this.#pollsForIdleSessions = options.graceSeconds > options.recheckSeconds;
    this.#scheduler = scheduler;
    this.#sourceRecords = new StatusSourceRecordStore(store, quota, now);
    this.#pollerDeps = {
      verifier,
      now,
      maxAgeMs: this.maxAgeMs,
      maxStaleMs: this.maxStaleMs,
      snapshots: new LRUCache<string, StatusSnapshot>({
        maxSize: INPUT_LIMITS.heldStatusBytes,
        sizeCalculation: estimateSnapshotBytes,
      }),
      snapshotStore: new StatusSnapshotStore(store, verifier.trustFingerprint),
      onChange: (poller) => {
        this.snapshotChangeCount += 1;
        this.#notifyListeners(poller);
      },
      onFetchEnd: (poller) => {
        this.#scheduleNextPoll(poller);
        this.#notifyListeners(poller);
      },
    };
    store.onEviction((key) => {
      // An undefined key means that the connection to the store was interrupted, and the store may now be empty.
      if (key === undefined) for (const poller of this.#pollers.values()) poller.markStoreRecordsForRewrite();
      else if (key.startsWith(STATUS_SOURCE_KEY_PREFIX)) {
        this.#pollers.peek(key.slice(STATUS_SOURCE_KEY_PREFIX.length))?.markStoreRecordsForRewrite();
      }
    });
  }

  /** Registers a listener that is called after each fetch of a status source, and whenever a snapshot changes. */
  onUpdate(listener: (poller: StatusSourcePoller) => void): void {
    this.#updateListeners.push(listener);
  }

  /** Returns the poller of a status source if this replica has one, and keeps the source in use. */
  findPoller(id: string): StatusSourcePoller | undefined {
    const poller = this.#pollers.get(id);
    if (poller) this.#markInUse(poller);
    return poller;
  }

  /** Returns the poller of a status source, creating the poller from the source's record in the store if necessary. */
  async loadPoller(id: string): Promise<StatusSourcePoller | undefined> {
    const poller = this.findPoller(id);
    if (poller) return poller;
    const record = await this.#sourceRecords.find(id);
    return record && this.#getOrCreatePoller(id, record.source, record.until);
  }

  /** Starts polling a session's status sources, and keeps their records in the store until the session expires. */
  async registerSources(
    sources: CredentialStatusDependencies['sources'],
    session: OrganizationOwnedRecord,
  ): Promise<void> {
    const now = this.#pollerDeps.now();
    const snapshotLifetimeMs = KEEP_POLLING_AFTER_USE_MS + this.maxStaleMs;
    const registrations = Object.entries(sources).map(async ([id, source]) => {
      const poller = this.#getOrCreatePoller(id, source, session.expiresAt);
      if (now >= poller.getNextPollTime()) poller.poll();
      await this.#sourceRecords.addSessionReference(id, session);
      if (poller.sourceRecordExpiresAt >= session.expiresAt) return;
      poller.sourceRecordExpiresAt = await this.#sourceRecords.createOrExtendExpiry(
        id,
        source,
        session,
        snapshotLifetimeMs,
      );
    });
    await Promise.all(registrations);
  }

  #notifyListeners(poller: StatusSourcePoller): void {
    for (const listener of this.#updateListeners) listener(poller);
  }

  #getOrCreatePoller(id: string, source: StatusSource, sessionExpiresAt: number): StatusSourcePoller {
    let poller = this.#pollers.get(id);
    if (!poller) this.#pollers.set(id, (poller = new StatusSourcePoller(id, source, this.#pollerDeps)));
    this.#markInUse(poller, sessionExpiresAt);
    return poller;
  }

  #markInUse(poller: StatusSourcePoller, sessionExpiresAt = 0): void {
    const now = this.#pollerDeps.now();
    const afterLastUse = now + this.maxAgeMs + KEEP_POLLING_AFTER_USE_MS;
    poller.keepInUseUntil(now, Math.max(afterLastUse, this.#pollsForIdleSessions ? sessionExpiresAt : 0));
    if (this.#serverByActivePoller.has(poller)) return;
    this.#serverByActivePoller.set(poller, describeStatusSourceServer(poller.source));
    this.#adjustIssuerActiveListCount(poller.source, 1);
    this.#scheduleNextPoll(poller);
  }

  #stopPolling(poller: StatusSourcePoller): void {
    if (this.#serverByActivePoller.delete(poller)) this.#adjustIssuerActiveListCount(poller.source, -1);
  }

  #adjustIssuerActiveListCount(source: StatusSource, change: 1 | -1): void {
    if (source.kind !== 'list') return;
    const count = (this.#activeListCountByIssuer.get(source.issuer) ?? 0) + change;
    if (count > 0) this.#activeListCountByIssuer.set(source.issuer, count);
    else this.#activeListCountByIssuer.delete(source.issuer);
  }

  /** An issuer with more lists than the limit has each list polled less often, so more lists cause no more fetches. */
  #getTimeUntilNextPoll(poller: StatusSourcePoller): number {
    const { source } = poller;
    const listCount = (source.kind === 'list' && this.#activeListCountByIssuer.get(source.issuer)) || 1;
    return poller.getNextPollTime(Math.max(1, listCount / INPUT_LIMITS.followedLists)) - this.#pollerDeps.now();
  }

  /** Lengthens a poll's delay to the start of the next batch. A poll that is already due does not wait. */
  #roundUpToBatch(delayMs: number): number {
    if (delayMs <= 0) return delayMs;
    const gapMs = Math.min(POLL_BATCHES.maxGapMs, getPollIntervalMs(this.maxAgeMs) / POLL_BATCHES.perInterval);
    const now = this.#pollerDeps.now();
    return Math.ceil((now + delayMs) / gapMs) * gapMs - now;
  }

  /**
   * Each server has two concurrency groups: one for responsive sources, and one for sources that are down or slow.
   * Hanging fetches therefore delay neither other servers nor the responsive sources on the same server.
   */
  #scheduleNextPoll(poller: StatusSourcePoller): void {
    const server = this.#serverByActivePoller.get(poller);
    if (server === undefined) return;
    const { id, isDownOrSlow } = poller;
    const group = { name: isDownOrSlow ? `${server} (down or slow)` : server, limit: MAX_CONCURRENT_POLLS_PER_SERVER };
    const delayMs = this.#roundUpToBatch(this.#getTimeUntilNextPoll(poller));
    this.#scheduler.schedule(`poll ${id}`, delayMs, () => this.#pollIfDue(id, isDownOrSlow), group);
  }

  #pollIfDue(id: string, isInSlowGroup: boolean): Promise<unknown> | void {
    const poller = this.#pollers.peek(id);
    if (!poller) return;
    if (!poller.isInUse(this.#pollerDeps.now())) return this.#stopPolling(poller);
    // Since this poll was scheduled, a request may have fetched the source, or its issuer may have added lists.
    if (this.#getTimeUntilNextPoll(poller) > 0) return this.#scheduleNextPoll(poller);
    const { done, doneOrTimedOut } = poller.poll();
    return isInSlowGroup ? done : doneOrTimedOut;
  }
}
