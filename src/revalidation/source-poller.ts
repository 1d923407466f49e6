import type { LRUCache } from 'lru-cache';
import { isInFutureBeyondReplicaSkew, type Clock } from '../common/clock.js';
import type { StatusDependencyVerifier, StatusSource, StatusSnapshot } from '../credential/dependencies/model.js';
import { UnusableList } from '../credential/status/errors.js';
import {
  decompressSnapshot,
  type StatusSnapshotMeta,
  type StoredStatusSnapshot,
  type StatusSnapshotStore,
} from './snapshot-store.js';

export interface StatusSourcePollerDeps {
  verifier: Pick<StatusDependencyVerifier, 'fetchSnapshot'>;
  now: Clock;
  /** How long a status snapshot is fresh after its source last confirmed it: `session.recheckSeconds`. */
  maxAgeMs: number;
  /** How long a status snapshot may be used while its source is down: `recheckSeconds` plus `graceSeconds`. */
  maxStaleMs: number;
  /** The latest snapshot of each status source. A large snapshot may be evicted while its source is still polled. */
  snapshots: LRUCache<string, StatusSnapshot>;
  snapshotStore: StatusSnapshotStore;
  /** Called when the content of a status source has changed, for example because a credential was revoked. */
  onChange: (poller: StatusSourcePoller) => void;
  /** Called after every fetch of a status source, whether the fetch succeeded or failed. */
  onFetchEnd: (poller: StatusSourcePoller) => void;
}

/** One fetch of a status source. Both promises resolve with the latest known snapshot, and never reject. */
interface StatusFetchAttempt {
  startedAt: number;
  done: Promise<StatusSnapshot | undefined>;
  /** Resolves when the fetch has ended or has taken `WAIT_BEFORE_STALE_FALLBACK_MS`, whichever comes first. */
  doneOrTimedOut: Promise<StatusSnapshot | undefined>;
}

type SnapshotTimestampField = 'confirmedAt' | 'failedAt' | 'fetchedAt';

// How long a request waits for a fetch before it falls back to a stale snapshot. Polling keeps snapshots fresh, so only
// requests for an unpolled source wait. Without the wait, they would miss a revocation on a server that works.
const WAIT_BEFORE_STALE_FALLBACK_MS = 400;
const STATUS_FETCH_RETRY_MS = 1000;
// Few fetches take longer than this, so a replica whose fetches keep failing reports a new failure within this time.
const ASSUMED_MAX_FETCH_DURATION_MS = 60_000;
const POLLS_PER_MAX_AGE = 3;
// An unchanged snapshot is written to the store after this fraction of `maxAgeMs`, which means at every third poll.
const SNAPSHOT_REWRITE_AGE_FRACTION = 0.8;
const NO_RESPONSE_ERROR = new Error('it has not answered in time');

export const getPollIntervalMs = (maxAgeMs: number): number => maxAgeMs / POLLS_PER_MAX_AGE || STATUS_FETCH_RETRY_MS;

/** True if the first status list has an earlier signed date than the second. False if either list has no date. */
const isIssuedBefore = (first: { issuedAt?: number | undefined }, second: { issuedAt?: number | undefined }): boolean =>
  first.issuedAt !== undefined && second.issuedAt !== undefined && first.issuedAt < second.issuedAt;

/**
 * Fetches one status source, keeps its latest snapshot, and exchanges that snapshot with other replicas through the
 * store. Times are milliseconds since the epoch.
 */
export class StatusSourcePoller {
  snapshotMeta: StatusSnapshotMeta | undefined;
  /** The store's record that describes this status source is known to last at least until this time. */
  sourceRecordExpiresAt = 0;
  readonly #deps: StatusSourcePollerDeps;
  #pollUntil = 0;
  /** The error of this replica's last fetch and the number of consecutive failures. Undefined after a success. */
  #lastFailure: { cause: unknown; count: number } | undefined;
  #peerFetchFailedAt = -Infinity;
  /** After a fetch has exceeded the soft timeout, the status source is considered slow until this time. */
  #slowUntil = -Infinity;
  #lastFetchStartedAt = -Infinity;
  #lastSuccessStartedAt = -Infinity;
  /** The snapshot that this replica last wrote to the store after a successful fetch, and when that fetch started. */
  #lastSnapshotWrittenToStore: { at: number; version: string; fetchedAt: number | undefined } | undefined;
  #currentFetch: StatusFetchAttempt | undefined;
  #pendingStoreSync: Promise<void> | undefined;
  /** Timestamps from the store that lay in the future, each with the time at which this replica first read it. */
  readonly #futureTimestampFirstReads: Partial<Record<SnapshotTimestampField, { time: number; readAt: number }>> = {};

  constructor(
    readonly id: string,
    readonly source: StatusSource,
    deps: StatusSourcePollerDeps,
  ) {
    this.#deps = deps;
  }

  /** The snapshot that `snapshotMeta` describes. Undefined if the snapshot was too large to cache or to share. */
  get snapshot(): StatusSnapshot | undefined {
    const cached = this.#deps.snapshots.get(this.id);
    return cached?.version === this.snapshotMeta?.version ? cached : undefined;
  }

  /** True if the status source is known to be down or slow, so that a request should not wait for a fetch. */
  get isDownOrSlow(): boolean {
    const { now, maxAgeMs } = this.#deps;
    const at = now();
    return (
      this.#lastFailure !== undefined ||
      at < this.#slowUntil ||
      at - this.#peerFetchFailedAt < maxAgeMs + ASSUMED_MAX_FETCH_DURATION_MS
    );
  }

  /** The error that explains why the status source has no usable snapshot. */
  get failureCause(): unknown {
    return this.#lastFailure?.cause ?? NO_RESPONSE_ERROR;
  }

  isInUse(now: number): boolean {
    return now < this.#pollUntil;
  }

  /** Keeps the status source in use, and therefore polled in the background, at least until the given time. */
  keepInUseUntil(now: number, until: number): void {
    // A failure from before polling stopped is outdated: the source may have recovered and published a revocation.
    if (!this.isInUse(now)) this.#lastFailure = undefined;
    this.#pollUntil = Math.max(this.#pollUntil, until);
  }

  /** Returns when the next background poll is due. `slowdown` multiplies the interval between polls. */
  getNextPollTime(slowdown = 1): number {
    const usualMs = getPollIntervalMs(this.#deps.maxAgeMs);
    const pauseMs = this.#lastFailure
      ? Math.min(usualMs, STATUS_FETCH_RETRY_MS * 2 ** this.#lastFailure.count)
      : usualMs;
    return this.#lastFetchStartedAt + pauseMs * slowdown;
  }

  /** Starts a background fetch of the status source, or returns the fetch that is already in flight. */
  poll(): StatusFetchAttempt {
    return this.#startFetch({ isBackground: true });
  }

  /** True if a request need not wait for a fetch. `checkedVersion` is the snapshot that its session was checked against. */
  canServeFromCache(at: number, checkedVersion: string | undefined): boolean {
    if (!this.#hasSnapshotWithinGracePeriod(at, checkedVersion)) return false;
    const freshFrom = at - this.#deps.maxAgeMs;
    // Each replica may have its own copy of the operator's revocation file, so each replica must read that file itself.
    const isReadLocally = this.source.kind !== 'revoked' || this.#lastSuccessStartedAt > freshFrom;
    return (isReadLocally && this.#isConfirmedAfter(freshFrom)) || this.isDownOrSlow;
  }

  /** Returns the latest snapshot for a request, after fetching the status source if the cached snapshot is stale. */
  async get(at: number, checkedVersion: string | undefined): Promise<StatusSnapshot | undefined> {
    if (this.#lastFailure && this.#deps.now() - this.#lastFetchStartedAt < STATUS_FETCH_RETRY_MS) return this.snapshot;
    if (!this.#hasSnapshotWithinGracePeriod(at, checkedVersion)) await this.#syncWithStore();
    if (this.canServeFromCache(at, checkedVersion)) return this.snapshot;
    // With no cached snapshot to fall back on, a slow response is better than a 503.
    const ignoreSoftTimeout = !this.#hasSnapshotWithinGracePeriod(at, checkedVersion) && !this.#lastFailure;
    return this.refresh(at - this.#deps.maxAgeMs, ignoreSoftTimeout);
  }

  /** Fetches the status source. A fetch in flight is reused if it started at `notBefore` or later. */
  async refresh(notBefore: number, ignoreSoftTimeout = false): Promise<StatusSnapshot | undefined> {
    const waitFor = ({ done, doneOrTimedOut }: StatusFetchAttempt): Promise<StatusSnapshot | undefined> =>
      ignoreSoftTimeout ? done : doneOrTimedOut;
    if (this.#currentFetch && this.#currentFetch.startedAt < notBefore) {
      await waitFor(this.#currentFetch);
      if (this.#lastFailure) return this.snapshot;
    }
    return waitFor(this.#startFetch({ isBackground: false }));
  }

  /** Makes the next login and the next poll rewrite this source's records, because the store may have lost its data. */
  markStoreRecordsForRewrite(): void {
    this.sourceRecordExpiresAt = 0;
    this.#lastSnapshotWrittenToStore = undefined;
  }

  #isConfirmedAfter(time: number): boolean {
    return this.snapshotMeta !== undefined && this.snapshotMeta.confirmedAt > time;
  }

  /** True if the latest snapshot is within the grace period, and is either in memory or already checked by the caller. */
  #hasSnapshotWithinGracePeriod(at: number, checkedVersion: string | undefined): boolean {
    return (
      this.#isConfirmedAfter(at - this.#deps.maxStaleMs) &&
      (checkedVersion === this.snapshotMeta?.version || this.snapshot !== undefined)
    );
  }

  #startFetch({ isBackground }: { isBackground: boolean }): StatusFetchAttempt {
    if (this.#currentFetch) return this.#currentFetch;
    const { now, maxAgeMs, onFetchEnd } = this.#deps;
    const startedAt = (this.#lastFetchStartedAt = now());
    let timer: NodeJS.Timeout;
    const timedOut = new Promise(
      (resolve) => (timer = setTimeout(resolve, WAIT_BEFORE_STALE_FALLBACK_MS).unref()),
    ).then(async () => {
      this.#slowUntil = Infinity;
      await this.#syncWithStore({ reportFailure: true });
      return this.snapshot;
    });
    const done = this.#fetchSnapshot(startedAt, isBackground).finally(() => {
      clearTimeout(timer);
      this.#slowUntil = this.#slowUntil === Infinity ? now() + maxAgeMs : -Infinity;
      this.#currentFetch = undefined;
      onFetchEnd(this);
    });
    return (this.#currentFetch = { startedAt, done, doneOrTimedOut: Promise.race([done, timedOut]) });
  }

  async #fetchSnapshot(startedAt: number, isBackground: boolean): Promise<StatusSnapshot | undefined> {
    let fetched: StatusSnapshot;
    try {
      fetched = await this.#deps.verifier.fetchSnapshot(this.source);
    } catch (cause) {
      this.#lastFailure = { cause, count: (this.#lastFailure?.count ?? 0) + 1 };
      if (cause instanceof UnusableList) this.#adoptNewestList(cause);
      await this.#syncWithStore({ reportFailure: true });
      return this.snapshot;
    }
    this.#lastFailure = undefined;
    this.#peerFetchFailedAt = -Infinity;
    this.#lastSuccessStartedAt = startedAt;
    const { version, fetchedAt = startedAt, issuedAt } = fetched;
    const { snapshotMeta: meta, snapshot: current } = this;
    // This replica's list cache may return a copy downloaded before the snapshot that another replica shared. The shared
    // snapshot then stays in force, and counts as confirmed for as long as the cached copy would have.
    const isSuperseded =
      meta && current && version !== current.version && fetchedAt < meta.firstSeenAt && !isIssuedBefore(meta, fetched);
    if (isSuperseded) this.snapshotMeta = { ...meta, confirmedAt: Math.max(meta.confirmedAt, startedAt) };
    else {
      const firstSeenAt = meta?.version === version ? meta.firstSeenAt : fetchedAt;
      this.#setSnapshot({ version, confirmedAt: startedAt, firstSeenAt, issuedAt }, fetched);
    }
    // If the store is unavailable, the next poll shares the snapshot.
    this.#syncAfterFetch(fetched, startedAt, isBackground).catch(() => (this.#lastSnapshotWrittenToStore = undefined));
    return isSuperseded ? current : fetched;
  }

  /** Switches to the newest list that any replica has accepted, so that the grace period never extends a replaced list. */
  #adoptNewestList({ newest, rolledBack }: UnusableList): void {
    const { snapshotMeta: meta } = this;
    const { issuedAt, snapshot } = newest;
    const version = snapshot?.version ?? newest.version;
    const isReplaced = meta?.issuedAt === undefined ? rolledBack || !meta : isIssuedBefore(meta, newest);
    if (!isReplaced || version === meta?.version) return;
    const fetchedAt = this.#capFutureTimeAtFirstRead('fetchedAt', newest.fetchedAt);
    const confirmedAt = Math.max(fetchedAt, meta?.confirmedAt ?? 0);
    this.#setSnapshot({ version, confirmedAt, firstSeenAt: fetchedAt, issuedAt }, snapshot);
  }

  /**
   * Replaces a future timestamp with the time at which this replica first read it. Capping the timestamp at the current
   * time on every read would keep it fresh indefinitely.
   */
  #capFutureTimeAtFirstRead(name: SnapshotTimestampField, time: number): number {
    const [now, earlierRead] = [this.#deps.now(), this.#futureTimestampFirstReads[name]];
    if (earlierRead?.time === time) return earlierRead.readAt;
    if (time > now) this.#futureTimestampFirstReads[name] = { time, readAt: now };
    return Math.min(time, now);
  }

  async #readStoredSnapshot(): Promise<StoredStatusSnapshot | undefined> {
    const stored = await this.#deps.snapshotStore.read(this.id);
    if (!stored) return undefined;
    const now = this.#deps.now();
    const { confirmedAt, firstSeenAt, failedAt } = stored;
    return {
      ...stored,
      confirmedAt: this.#capFutureTimeAtFirstRead('confirmedAt', confirmedAt),
      failedAt: failedAt && this.#capFutureTimeAtFirstRead('failedAt', failedAt),
      // A future `firstSeenAt` becomes 0. Capped at the current time, it would outrank every copy fetched so far.
      firstSeenAt: isInFutureBeyondReplicaSkew(firstSeenAt, now) ? 0 : Math.min(firstSeenAt, now),
    };
  }

  /** Exchanges snapshots with other replicas after a successful fetch. Most polls of an unchanged source skip the store. */
  async #syncAfterFetch(fetched: StatusSnapshot, startedAt: number, isBackground: boolean): Promise<void> {
    const { version, fetchedAt, issuedAt } = fetched;
    const lastShared = this.#lastSnapshotWrittenToStore;
    const isRecentlyShared =
      isBackground &&
      lastShared?.version === version &&
      lastShared.fetchedAt === fetchedAt &&
      startedAt - lastShared.at < this.#deps.maxAgeMs * SNAPSHOT_REWRITE_AGE_FRACTION;
    // `DocumentRollbackDetector` reveals a newer list on another replica only for dated lists, so undated lists read the store.
    const isUndatedList = fetched.kind === 'list' && issuedAt === undefined;
    if (isRecentlyShared && !isUndatedList) return;
    if (!isRecentlyShared) this.#lastSnapshotWrittenToStore = { at: startedAt, version, fetchedAt };

    const stored = await this.#readStoredSnapshot();
    const local = this.snapshotMeta;
    if (isRecentlyShared && stored?.version === local?.version) return;
    // Only status lists have a download time, so only for lists can two replicas tell whose copy is the later.
    if (stored && local && fetchedAt !== undefined && stored.version !== local.version) {
      // A list can return to its earlier content, as when a suspension is lifted. The later download wins.
      if (stored.firstSeenAt < fetchedAt) {
        this.snapshotMeta = { ...local, firstSeenAt: Math.max(local.firstSeenAt, fetchedAt) };
      } else if (stored.compressed !== undefined) {
        // Adopting the shared list lets the leader send back-channel logouts before its own cached copy expires.
        await this.#adoptStoredSnapshot({ ...stored, failedAt: undefined });
      }
    }
    await this.#writeSnapshotToStore(stored, { reportFailure: false });
  }

  #setSnapshot(snapshotMeta: StatusSnapshotMeta, snapshot: StatusSnapshot | undefined): void {
    const hasChanged = snapshotMeta.version !== this.snapshotMeta?.version;
    this.snapshotMeta = snapshotMeta;
    if (snapshot) this.#deps.snapshots.set(this.id, snapshot);
    if (hasChanged) this.#deps.onChange(this);
  }

  /** Adopts a newer snapshot from the store. `reportFailure` also records there that a fetch failed or timed out. */
  #syncWithStore({ reportFailure = false } = {}): Promise<void> {
    // The next successful fetch has to clear the reported failure in the store.
    if (reportFailure) this.#lastSnapshotWrittenToStore = undefined;
    const sync = async (): Promise<void> => {
      const stored = await this.#readStoredSnapshot();
      if (stored) await this.#adoptStoredSnapshot(stored);
      if (reportFailure) await this.#writeSnapshotToStore(stored, { reportFailure });
    };
    return (this.#pendingStoreSync ??= sync()
      .catch(() => undefined)
      .finally(() => (this.#pendingStoreSync = undefined)));
  }

  async #adoptStoredSnapshot({ failedAt = -Infinity, compressed, ...stored }: StoredStatusSnapshot): Promise<void> {
    const { version, confirmedAt, firstSeenAt, issuedAt } = stored;
    const snapshot =
      compressed !== undefined && this.snapshot?.version !== version ? await decompressSnapshot(compressed) : undefined;
    const local = this.snapshotMeta;
    this.#peerFetchFailedAt = failedAt;
    // Replicas of earlier releases share no issue date, and may have accepted an older list.
    const mayBeOlder = local?.issuedAt !== undefined && (issuedAt === undefined || issuedAt < local.issuedAt);
    if (local?.version === version) {
      this.#setSnapshot({ ...local, confirmedAt: Math.max(local.confirmedAt, confirmedAt) }, snapshot);
    } else if (!local || (firstSeenAt > local.firstSeenAt && !mayBeOlder)) this.#setSnapshot(stored, snapshot);
  }

  /** Writes this replica's snapshot to the store, unless the store already has a different and later snapshot. */
  async #writeSnapshotToStore(
    stored: StoredStatusSnapshot | undefined,
    { reportFailure }: { reportFailure: boolean },
  ): Promise<void> {
    const { snapshotStore, now, maxStaleMs } = this.#deps;
    const { snapshotMeta: meta, snapshot } = this;
    const sameVersion = stored?.version === meta?.version ? stored : undefined;
    if (!meta || (stored && !sameVersion && stored.firstSeenAt > meta.firstSeenAt)) return;
    const confirmedAt = Math.max(meta.confirmedAt, sameVersion?.confirmedAt ?? 0);
    const ttlMs = confirmedAt + maxStaleMs - now();
    if (ttlMs <= 0) return;
    const failedAt = reportFailure ? now() : undefined;
    const record = { ...meta, confirmedAt, failedAt, compressed: sameVersion?.compressed };
    await snapshotStore.write(this.id, record, snapshot, ttlMs);
  }
}
