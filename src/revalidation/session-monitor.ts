// Ends idle sessions whose mandate is revoked, and sends a back-channel logout for every session that ends early. Only
// the leader of a replica group does this work, and it reads a session only after an event that concerns the session.
import { DeliveryQueue } from '../backchannel/delivery-queue.js';
import { LOGOUT_JOB_ADDED_MESSAGE_PREFIX, type LogoutJob, type LogoutOutbox } from '../backchannel/logout-outbox.js';
import type { LogoutSender } from '../backchannel/logout-sender.js';
import { forEachLimit } from '../common/background.js';
import { ttlSecondsUntil, type Clock } from '../common/clock.js';
import type { ConcurrencyGroup, Scheduler } from '../common/scheduler.js';
import type { StatusDependencyVerifier } from '../credential/dependencies/model.js';
import { MandateStatusUnavailable, TokenRejected } from '../session/caller.js';
import { SESSION_KEY_PREFIX } from '../session/record.js';
import type { SessionStore } from '../session/session-store.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';
import { DEPENDENCY_RECORD_KEY_PREFIX } from './dependency-record.js';
import { LeaderLease } from './leader-lease.js';
import type { ReplicaMismatchDetector } from './peer-replicas.js';
import type { Revalidator, SessionStatusResolution } from './revalidator.js';
import { SessionStatusChecker } from './session-status.js';
import { scanSessionRelatedKeys, SessionsBySourceIndex } from './sessions-by-source.js';
import { SourceCheckpoints } from './source-checkpoints.js';
import type { StatusSourcePoller } from './source-poller.js';
import type { StatusSourceRegistry } from './source-registry.js';

interface SessionMonitorDeps {
  store: Store;
  sessions: SessionStore;
  sources: StatusSourceRegistry;
  revalidator: Revalidator;
  peers: ReplicaMismatchDetector;
  outbox: LogoutOutbox;
  logoutSender: LogoutSender;
  scheduler: Scheduler;
  verifier: Pick<StatusDependencyVerifier, 'trustFingerprint'>;
  replicaGroup: string;
  now: Clock;
}

const SESSION_REVALIDATION_CONCURRENCY = 64;
const SESSION_REVALIDATION_TASK_GROUP: ConcurrencyGroup = { name: 'new and undecided sessions', limit: 1024 };
const CHANGED_SOURCE_TASK_GROUP: ConcurrencyGroup = { name: 'sessions of changed sources', limit: 32 };
const REVALIDATION_RETRY_DELAYS_MS = { whileIndexLoads: 200, afterFailure: 1000, undecidedSession: 10_000 };
// Changes to a status source arrive as events. This periodic check only keeps the source polled and expires its checkpoint.
const SOURCE_KEEP_ALIVE_INTERVAL_MS = 5 * 60_000;
// Reconciliation runs at least hourly, because it also removes expired sessions from the in-memory index.
const RECONCILE_INTERVAL_MS = { shortest: 2000, longest: 3_600_000 };
// This key names the replica group that has registered every stored session. The key is absent while groups are mixed.
const RECONCILED_REPLICA_GROUP_MARKER = { key: 'surveyed', ttlSeconds: 86_400, renewMs: 3_600_000 };

/**
 * A starting replica deletes another replica group's reconciliation marker. The replica may create sessions for which that
 * group would register logout jobs, so the group must reconcile again if it returns.
 */
export async function clearOtherGroupsReconciledMarker(store: Store, group: string): Promise<void> {
  if (((await store.get(RECONCILED_REPLICA_GROUP_MARKER.key)) ?? group) !== group) {
    await store.evict(RECONCILED_REPLICA_GROUP_MARKER.key);
  }
}

export class SessionMonitor {
  readonly #deps: SessionMonitorDeps;
  readonly #lease: LeaderLease;
  readonly #sourceCheckpoints: SourceCheckpoints;
  readonly #logoutQueue: DeliveryQueue<LogoutJob>;
  #sessionsBySource = new SessionsBySourceIndex();
  /** False until reconciliation has loaded the session index and the checkpoints. Revalidation tasks wait meanwhile. */
  #isIndexLoaded = false;
  /** Sessions with neither a logout job nor a dependency record, which an earlier reconciliation has already read. */
  #readSessionIdsWithoutRecords = new Set<string>();
  #nextReconcileAt = 0;
  #hadMismatchAtLastCheck = false;
  /** Set once every session has been registered and revalidated under this replica's settings. */
  #reconciledMarker: { savedAt: number } | undefined;

  constructor(deps: SessionMonitorDeps) {
    const { store, replicaGroup, now, verifier, logoutSender } = deps;
    this.#deps = deps;
    this.#lease = new LeaderLease(store, replicaGroup);
    this.#sourceCheckpoints = new SourceCheckpoints(store, now, verifier.trustFingerprint);
    this.#logoutQueue = new DeliveryQueue({
      ...deps,
      sender: logoutSender,
      // Reconciliation recognises an ended session by a missing key, but release 0.1.0 leaves the dependency record.
      beforeFirstAttempt: (sid) => store.evict(DEPENDENCY_RECORD_KEY_PREFIX + sid, FORCED_WRITE_OPTIONS),
    });
  }

  start(): void {
    const { store, sources, scheduler } = this.#deps;
    sources.onUpdate((poller) => this.#onStatusSourceUpdate(poller));
    store.onEviction((key) => this.#onStoreEvent(key));
    scheduler.repeat('renew lease', 1000, async () => {
      if (!(await this.#lease.acquireOrRenew())) this.#requestReconciliation();
    });
    scheduler.repeat('reconcile', 200, () => this.#lease.isLeader && this.#reconcileIfDue());
  }

  async close(): Promise<void> {
    await this.#logoutQueue.close();
    await this.#lease.release().catch(() => undefined);
  }

  #onStatusSourceUpdate(poller: StatusSourcePoller): void {
    if (!this.#lease.isLeader || this.#sourceCheckpoints.findUnprocessedVersion(poller.id, poller) === undefined) {
      return;
    }
    this.#scheduleDependentsRevalidation(poller.id, 0);
  }

  /** Handles a deleted session or a new logout job. An undefined key means that store events may have been missed. */
  #onStoreEvent(key: string | undefined): void {
    if (key === undefined) return this.#requestReconciliation();
    if (!this.#lease.isLeader) return;
    if (key.startsWith(SESSION_KEY_PREFIX)) void this.#logoutQueue.enqueue(key.slice(SESSION_KEY_PREFIX.length));
    else if (key.startsWith(LOGOUT_JOB_ADDED_MESSAGE_PREFIX)) {
      this.#scheduleSessionRevalidation(key.slice(LOGOUT_JOB_ADDED_MESSAGE_PREFIX.length), 0);
    }
  }

  #scheduleDependentsRevalidation(id: string, delayMs: number): void {
    this.#scheduleLeaderTask(`source ${id}`, delayMs, CHANGED_SOURCE_TASK_GROUP, () =>
      this.#revalidateSessionsOfSource(id),
    );
  }

  #scheduleSessionRevalidation(sid: string, delayMs: number): void {
    this.#scheduleLeaderTask(`session ${sid}`, delayMs, SESSION_REVALIDATION_TASK_GROUP, () =>
      this.#revalidateSession(sid),
    );
  }

  /** Schedules work that is retried on failure. A replica that is no longer the leader drops the work. */
  #scheduleLeaderTask(key: string, delayMs: number, group: ConcurrencyGroup, work: () => Promise<void>): void {
    const run = async (): Promise<void> => {
      if (!this.#lease.isLeader) return;
      if (!this.#isIndexLoaded) {
        return this.#scheduleLeaderTask(key, REVALIDATION_RETRY_DELAYS_MS.whileIndexLoads, group, work);
      }
      try {
        await work();
      } catch (error) {
        this.#scheduleLeaderTask(key, REVALIDATION_RETRY_DELAYS_MS.afterFailure, group, work);
        throw error;
      }
    };
    this.#deps.scheduler.schedule(key, delayMs, run, group);
  }

  /** Revalidates all monitored sessions that depend on a status source, if the source has an unprocessed snapshot. */
  async #revalidateSessionsOfSource(id: string): Promise<void> {
    if (!this.#sourceCheckpoints.hasMonitoredSessions(id)) return;
    const version = this.#sourceCheckpoints.findUnprocessedVersion(id, await this.#deps.sources.loadPoller(id));
    if (version === undefined) return this.#scheduleDependentsRevalidation(id, SOURCE_KEEP_ALIVE_INTERVAL_MS);
    await this.#sourceCheckpoints.process(id, version, () =>
      forEachLimit(
        this.#sessionsBySource.findDependentSessions(id),
        SESSION_REVALIDATION_CONCURRENCY,
        ([sid, indexKey]) => this.#revalidateSession(sid, indexKey),
      ),
    );
    // The source may have changed again meanwhile, or some session may still be unchecked.
    this.#scheduleDependentsRevalidation(id, REVALIDATION_RETRY_DELAYS_MS.afterFailure);
  }

  /** Revalidates one session that has a logout job. `indexKey` is the session's existing key in the index, if known. */
  async #revalidateSession(sid: string, indexKey?: string): Promise<void> {
    const { store, revalidator, now } = this.#deps;
    let resolution: SessionStatusResolution;
    try {
      resolution = await revalidator.resolveDependencies(sid);
    } catch (error) {
      if (!(error instanceof TokenRejected)) throw error;
      if (indexKey) this.#sessionsBySource.remove(indexKey);
      await Promise.all([this.#logoutQueue.enqueue(sid), indexKey && store.evict(indexKey, FORCED_WRITE_OPTIONS)]);
      return;
    }
    // If the session is terminated here, the eviction event triggers its back-channel logout.
    await revalidator
      .revalidate(sid, resolution, (replacement) => (resolution = replacement), { skipCache: true })
      .catch((error: unknown) => {
        if (!(error instanceof TokenRejected || error instanceof MandateStatusUnavailable)) throw error;
      });

    if (resolution instanceof SessionStatusChecker && now() < resolution.record.expiresAt) {
      await this.#indexSessionBySources(sid, resolution, indexKey);
    }
    const isUndecided =
      resolution instanceof SessionStatusChecker ? resolution.hasStaleRejection : resolution.refusal.transient;
    if (isUndecided) this.#scheduleSessionRevalidation(sid, REVALIDATION_RETRY_DELAYS_MS.undecidedSession);
  }

  /** Adds a revalidated session to the index, and records the snapshot versions that the session was checked against. */
  async #indexSessionBySources(
    sid: string,
    { checkedVersions, record }: SessionStatusChecker,
    storedKey?: string,
  ): Promise<void> {
    const { store, sources, now } = this.#deps;
    const key = SessionsBySourceIndex.toStoreKey(sid, checkedVersions.keys());
    this.#sessionsBySource.add(key);
    const checkpointWrites = [...checkedVersions].map(([id, checkedVersion]) => {
      // A snapshot that arrived during the check may have been processed before this session was in the index.
      const isCurrent = checkedVersion === sources.findPoller(id)?.snapshotMeta?.version;
      this.#scheduleDependentsRevalidation(
        id,
        isCurrent && checkedVersion !== undefined
          ? SOURCE_KEEP_ALIVE_INTERVAL_MS
          : REVALIDATION_RETRY_DELAYS_MS.afterFailure,
      );
      return this.#sourceCheckpoints.recordSessionCheck(id, isCurrent ? checkedVersion : undefined, record.expiresAt);
    });
    // The index key is written last, because reconciliation skips a session that has an index key.
    await Promise.all(checkpointWrites);
    if (key !== storedKey) await store.set(key, '', ttlSecondsUntil(record.expiresAt, now()), FORCED_WRITE_OPTIONS);
  }

  #requestReconciliation(): void {
    this.#nextReconcileAt = 0;
    this.#isIndexLoaded = false;
  }

  async #reconcileIfDue(): Promise<void> {
    const { store, peers, sources, replicaGroup, now } = this.#deps;
    if (peers.hasMismatchedReplica !== this.#hadMismatchAtLastCheck) {
      // Replicas with other settings may create sessions without logout jobs, right up to the moment when they stop.
      await store.evict(RECONCILED_REPLICA_GROUP_MARKER.key, FORCED_WRITE_OPTIONS);
      this.#hadMismatchAtLastCheck = peers.hasMismatchedReplica;
      this.#requestReconciliation();
      if (!this.#hadMismatchAtLastCheck) this.#reconciledMarker = undefined;
    }
    if (now() >= this.#nextReconcileAt) {
      const { shortest, longest } = RECONCILE_INTERVAL_MS;
      this.#nextReconcileAt =
        now() + (this.#hadMismatchAtLastCheck ? Math.max(sources.maxAgeMs / 2, shortest) : longest);
      await this.#reconcileWithStoredSessions().catch((error: unknown) => {
        this.#nextReconcileAt = 0;
        throw error;
      });
    }
    const marker = this.#reconciledMarker;
    if (marker && peers.allReplicasMatch && now() - marker.savedAt > RECONCILED_REPLICA_GROUP_MARKER.renewMs) {
      await store.set(
        RECONCILED_REPLICA_GROUP_MARKER.key,
        replicaGroup,
        RECONCILED_REPLICA_GROUP_MARKER.ttlSeconds,
        FORCED_WRITE_OPTIONS,
      );
      marker.savedAt = now();
    }
  }

  /**
   * Recovers from missed store events by comparing the names of all keys. Session records are read only where a key is
   * missing, or after the replicas' settings have changed.
   */
  async #reconcileWithStoredSessions(): Promise<void> {
    const { store, sessions, outbox, revalidator, replicaGroup } = this.#deps;
    this.#isIndexLoaded = false;
    const wasReconciled =
      this.#reconciledMarker !== undefined || (await store.get(RECONCILED_REPLICA_GROUP_MARKER.key)) === replicaGroup;
    const { sessionIds, withDependencyRecord, withLogoutJob, withIndexKey, index } =
      await scanSessionRelatedKeys(store);
    this.#sessionsBySource = index;
    await forEachLimit(index.sourceIds, SESSION_REVALIDATION_CONCURRENCY, (id) => this.#sourceCheckpoints.load(id));
    this.#isIndexLoaded = this.#nextReconcileAt !== 0;
    for (const id of index.sourceIds) this.#scheduleDependentsRevalidation(id, 0);

    await forEachLimit(withLogoutJob, SESSION_REVALIDATION_CONCURRENCY, async (sid) => {
      const wasRevalidated =
        (withDependencyRecord.has(sid) && withIndexKey.has(sid)) || revalidator.hasDeferredTermination(sid);
      const isUpToDate = wasReconciled && sessionIds.has(sid) && wasRevalidated;
      if (!isUpToDate && (await outbox.find(sid))) await this.#revalidateSession(sid);
    });
    const readSessionIdsWithoutRecords = new Set<string>();
    await forEachLimit(sessionIds, SESSION_REVALIDATION_CONCURRENCY, async (sid) => {
      if (withLogoutJob.has(sid) || (wasReconciled && withDependencyRecord.has(sid))) return;
      if (!withDependencyRecord.has(sid)) readSessionIdsWithoutRecords.add(sid);
      const session = this.#readSessionIdsWithoutRecords.has(sid) ? undefined : await sessions.find(sid);
      if (session) await outbox.register(session);
    });
    this.#readSessionIdsWithoutRecords = readSessionIdsWithoutRecords;
    this.#reconciledMarker ??= { savedAt: -Infinity };
  }
}
