// Ends the sessions that nobody is using when their mandates end, and has their apps told of every early end. One
// replica of those with the same settings does it, and it reads a session only when something has happened to it.
import { forEachLimit } from '../common/background.js';
import { secondsUntil, type Clock } from '../common/clock.js';
import { FORCED, type Store } from '../store/store.js';
import { MandateStatusUnavailable, TokenRejected } from '../session/caller.js';
import type { Revalidator, Resolution } from './revalidator.js';
import type { PeerReplicas } from './peer-replicas.js';
import { SessionStatus } from './session-status.js';
import { SESSION_KEY_PREFIX } from '../session/record.js';
import type { SessionStore } from '../session/session-store.js';
import type { SourceRegistry } from './source-registry.js';
import { scanKeys } from './key-scan.js';
import { DeliveryQueue } from '../backchannel/delivery-queue.js';
import { LeaderLease } from './leader-lease.js';
import { JOB_REGISTERED_EVENT_PREFIX, type LogoutJob, type LogoutOutbox } from '../backchannel/logout-outbox.js';
import type { LogoutSender } from '../backchannel/logout-sender.js';
import { DEPENDENCY_RECORD_KEY_PREFIX } from './dependency-record.js';
import { SourceCheckpoints } from './source-checkpoints.js';
import { SessionsBySourceIndex } from './sessions-by-source.js';

interface SessionMonitorDeps {
  store: Store;
  sessions: SessionStore;
  sources: SourceRegistry;
  revalidator: Revalidator;
  peers: PeerReplicas;
  outbox: LogoutOutbox;
  logoutSender: LogoutSender;
  now: Clock;
}

const MONITOR_CONCURRENCY = 64;
const UNDECIDED_RETRY_MS = 10_000;
// A sweep also rids the index of the sessions that have run out.
const RECONCILE_INTERVAL_MS = { least: 2000, most: 3_600_000 };
// It names the group that every session in the store has been enrolled by, and is absent while groups are mixed.
const RECONCILED_FOR_MARKER = { key: 'surveyed', seconds: 86_400, renewMs: 3_600_000 };

/** For a replica that starts. It may begin sessions that the other group would enrol, and that group may come back. */
export async function clearOtherGroupsReconciledMarker(store: Store, group: string): Promise<void> {
  if (((await store.get(RECONCILED_FOR_MARKER.key)) ?? group) !== group) await store.evict(RECONCILED_FOR_MARKER.key);
}

export class SessionMonitor {
  readonly #deps: SessionMonitorDeps;
  readonly #replicaGroup: string;
  readonly #lease: LeaderLease;
  readonly #checkpoints: SourceCheckpoints;
  readonly #logoutQueue: DeliveryQueue<LogoutJob>;
  /** Sessions to look at, and from when: new ones, and those that could not be judged. */
  readonly #revalidateAtBySession = new Map<string, number>();
  #sessionsBySource = new SessionsBySourceIndex();
  /** Sessions without a notice or grounds, which a sweep has read already. */
  #alreadyReadSessionIds = new Set<string>();
  #nextReconcileAt = 0;
  #hasMismatchedReplica = false;
  /** Set once every session has been enrolled and judged under these settings. */
  #reconciledMarker: { savedAt: number } | undefined;

  constructor(deps: SessionMonitorDeps, { group: replicaGroup, settings }: { group: string; settings: string }) {
    this.#deps = deps;
    this.#replicaGroup = replicaGroup;
    this.#lease = new LeaderLease(deps.store, replicaGroup);
    this.#checkpoints = new SourceCheckpoints(deps, settings);
    this.#logoutQueue = new DeliveryQueue({
      ...deps,
      sender: deps.logoutSender,
      // Reconciliation recognises an ended session by a missing key, but release 0.1.0 leaves the dependency record.
      beforeFirstAttempt: (sid) => deps.store.evict(DEPENDENCY_RECORD_KEY_PREFIX + sid, FORCED),
    });
    deps.store.onEviction((key) => {
      if (key === undefined) this.#nextReconcileAt = 0;
      else if (!this.#lease.isLeader) return;
      else if (key.startsWith(SESSION_KEY_PREFIX)) void this.#logoutQueue.enqueue(key.slice(SESSION_KEY_PREFIX.length));
      else if (key.startsWith(JOB_REGISTERED_EVENT_PREFIX))
        this.#revalidateAtBySession.set(key.slice(JOB_REGISTERED_EVENT_PREFIX.length), 0);
    });
  }

  /** These three are rounds of the background, each of its own, so that a long walk holds up neither of the others. */
  async renewLease(): Promise<void> {
    if (!(await this.#lease.acquireOrRenew())) this.#nextReconcileAt = 0;
  }

  async retryDueLogouts(): Promise<void> {
    await forEachLimit(this.#logoutQueue.takeDueRetries(), MONITOR_CONCURRENCY, (sid) =>
      this.#logoutQueue.enqueue(sid),
    );
  }

  async revalidateDependents(): Promise<void> {
    if (!this.#lease.isLeader) return;
    await this.#reconcileIfDue();
    const now = this.#deps.now();
    const due = [...this.#revalidateAtBySession].filter(([, at]) => at <= now).map(([sid]) => sid);
    await forEachLimit(due, MONITOR_CONCURRENCY, (sid) => this.#revalidateSession(sid));

    const changed = await this.#checkpoints.findChangedSources();
    await forEachLimit(
      this.#sessionsBySource.findDependentSessions(changed.keys()),
      MONITOR_CONCURRENCY,
      ([sid, key]) => this.#revalidateSession(sid, key),
    );
    for (const [id, version] of changed) await this.#checkpoints.markProcessed(id, version);
  }

  async close(): Promise<void> {
    await this.#logoutQueue.close();
    await this.#lease.release().catch(() => undefined);
  }

  async #reconcileIfDue(): Promise<void> {
    const { store, peers, sources, now } = this.#deps;
    if (peers.hasMismatchedReplica !== this.#hasMismatchedReplica) {
      // Replicas of another kind may begin sessions without enrolling them, up to the moment when they leave.
      await store.evict(RECONCILED_FOR_MARKER.key, FORCED);
      this.#hasMismatchedReplica = peers.hasMismatchedReplica;
      this.#nextReconcileAt = 0;
      if (!this.#hasMismatchedReplica) this.#reconciledMarker = undefined;
    }
    if (now() >= this.#nextReconcileAt) {
      this.#nextReconcileAt =
        now() +
        (this.#hasMismatchedReplica
          ? Math.max(sources.maxAgeMs / 2, RECONCILE_INTERVAL_MS.least)
          : RECONCILE_INTERVAL_MS.most);
      await this.#reconcile().catch((error: unknown) => {
        this.#nextReconcileAt = 0;
        throw error;
      });
    }
    if (
      this.#reconciledMarker &&
      peers.allReplicasMatch &&
      now() - this.#reconciledMarker.savedAt > RECONCILED_FOR_MARKER.renewMs
    ) {
      await store.set(RECONCILED_FOR_MARKER.key, this.#replicaGroup, RECONCILED_FOR_MARKER.seconds, FORCED);
      this.#reconciledMarker.savedAt = now();
    }
  }

  /** Makes up for announcements that nobody heard, by the names of keys. Only after a change of settings does it read. */
  async #reconcile(): Promise<void> {
    const { store, sessions, outbox, revalidator } = this.#deps;
    const surveyed =
      this.#reconciledMarker !== undefined || (await store.get(RECONCILED_FOR_MARKER.key)) === this.#replicaGroup;
    const found = await scanKeys(store);
    this.#sessionsBySource = found.index;
    await forEachLimit(found.index.sourceIds, MONITOR_CONCURRENCY, (id) => this.#checkpoints.loadCheckpoint(id));
    await forEachLimit(found.notices, MONITOR_CONCURRENCY, async (sid) => {
      const judged = (found.grounds.has(sid) && found.indexed.has(sid)) || revalidator.hasDeferredTermination(sid);
      const settled = surveyed && found.sessions.has(sid) && judged;
      if (!settled && (await outbox.find(sid))) await this.#revalidateSession(sid);
    });
    const alreadyReadSessionIds = new Set<string>();
    await forEachLimit(found.sessions, MONITOR_CONCURRENCY, async (sid) => {
      if (found.notices.has(sid) || (surveyed && found.grounds.has(sid))) return;
      if (!found.grounds.has(sid)) alreadyReadSessionIds.add(sid);
      const session = this.#alreadyReadSessionIds.has(sid) ? undefined : await sessions.find(sid);
      if (session) await outbox.register(session);
    });
    this.#alreadyReadSessionIds = alreadyReadSessionIds;
    this.#reconciledMarker ??= { savedAt: -Infinity };
  }

  /** Judges one session that has a notice, and keeps it in the index. `indexed` is its key there, if that is known. */
  async #revalidateSession(sid: string, indexed?: string): Promise<void> {
    const { store, revalidator, now } = this.#deps;
    let known: Resolution;
    try {
      known = await revalidator.resolveDependencies(sid);
    } catch (error) {
      if (!(error instanceof TokenRejected)) throw error;
      if (indexed) this.#sessionsBySource.remove(indexed);
      await Promise.all([this.#logoutQueue.enqueue(sid), indexed && store.evict(indexed, FORCED)]);
      return void this.#revalidateAtBySession.delete(sid);
    }
    // If this ends it, the announcement has its app told.
    await revalidator
      .revalidate(sid, known, (derived) => (known = derived), true)
      .catch((error: unknown) => {
        if (!(error instanceof TokenRejected || error instanceof MandateStatusUnavailable)) throw error;
      });

    if (known instanceof SessionStatus && now() < known.record.expiresAt) {
      const { checkedVersions, record } = known;
      const key = SessionsBySourceIndex.toStoreKey(sid, checkedVersions.keys());
      this.#sessionsBySource.add(key);
      if (key !== indexed) await store.set(key, '', secondsUntil(record.expiresAt, now()), FORCED);
      for (const [id, version] of checkedVersions)
        await this.#checkpoints.recordSessionCheck(id, version, record.expiresAt);
    }
    const undecided = known instanceof SessionStatus ? known.hasStaleRejection : known.refusal.transient;
    if (undecided) this.#revalidateAtBySession.set(sid, now() + UNDECIDED_RETRY_MS);
    else this.#revalidateAtBySession.delete(sid);
  }
}
