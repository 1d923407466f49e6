// Revalidation ends a session when the mandate behind it is revoked. This file is the folder's entry point.
//
// How a revocation gets from an issuer's status list to an app's back-channel logout:
// 1. At login, `saveDependencies` stores the session's dependencies (list entries, certificates) and registers their
//    status sources with the `StatusSourceRegistry`. The `LogoutOutbox` stores the session's logout job in advance.
// 2. The `Scheduler` has each source's `StatusSourcePoller` fetch a snapshot three times per `recheckSeconds`. A list with a
//    newly set bit has a new snapshot version, which the registry reports to its listeners.
// 3. On the leader replica, the `SessionMonitor` then revalidates every session that depends on that source.
//    A request revalidates its own session, on any replica, through the `SessionStatusCache`.
// 4. Either way, the `Revalidator` asks the session's `SessionStatusChecker`, which checks each dependency against its source's
//    snapshot. On a permanent rejection the `Revalidator` ends the session in the `SessionStore`. A suspension only
//    rejects requests, so it ends no session and logs no app out.
// 5. The store publishes the deletion of the session's key. Every replica drops the session from its caches, and the
//    leader's `SessionMonitor` hands the session's logout job to the `DeliveryQueue`, which posts the logout token.
import type { LogoutOutbox } from '../backchannel/logout-outbox.js';
import type { LogoutSender } from '../backchannel/logout-sender.js';
import type { Clock } from '../common/clock.js';
import { Scheduler } from '../common/scheduler.js';
import { getErrorMessage } from '../common/text.js';
import type { CredentialStatusDependencies, StatusDependencyVerifier } from '../credential/dependencies/model.js';
import type { StorageQuota } from '../quota/quota.js';
import type { Session } from '../session/record.js';
import type { SessionStore } from '../session/session-store.js';
import { StoreUnavailable, type Store } from '../store/store.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { buildDependencyRecord, writeDependencyRecord } from './dependency-record.js';
import { createRevalidationLagReporter } from './lag-reporter.js';
import { ReplicaMismatchDetector } from './peer-replicas.js';
import { Revalidator } from './revalidator.js';
import { clearOtherGroupsReconciledMarker, SessionMonitor } from './session-monitor.js';
import { SessionStatusCache } from './session-status-cache.js';
import { getPollIntervalMs } from './source-poller.js';
import { StatusSourceRegistry, type RevalidationOptions } from './source-registry.js';

export { createDependencyCleanupHooks } from './dependency-record.js';
export { announceLostSession } from './session-status-cache.js';
export type { SessionStatusCache };
export type { ValidMandateState } from './session-status.js';

interface RevalidationDeps {
  sessions: SessionStore;
  outbox: LogoutOutbox;
  store: Store;
  quota: StorageQuota;
  verifier: StatusDependencyVerifier;
  logoutSender: LogoutSender;
  /** Identifies the replicas that have the same trust settings and the same back-channel logout clients. */
  replicaGroup: string;
  now: Clock;
  telemetry: Telemetry;
}

export interface RevalidationService {
  /** Stores the dependency record of a new session, and starts polling its status sources. */
  saveDependencies(session: Session, dependencies: CredentialStatusDependencies): Promise<void>;
  sessionStatusCache: SessionStatusCache;
  close(): Promise<void>;
}

export function createRevalidation(options: RevalidationOptions, services: RevalidationDeps): RevalidationService {
  const { store, sessions, logoutSender, replicaGroup, now, telemetry } = services;
  // Store outages are not logged here, because the store logs them itself and failed tasks are retried.
  const logError = (error: unknown): void => {
    if (error instanceof StoreUnavailable) return;
    telemetry.log.error({ cause: getErrorMessage(error) }, 'the watch failed');
  };
  const scheduler = new Scheduler(now, logError);
  const sources = new StatusSourceRegistry(options, { ...services, scheduler });
  const peers = new ReplicaMismatchDetector(store, now);
  const deps = { ...services, scheduler, sources, peers };
  const revalidator = new Revalidator(deps);

  scheduler.repeat('count replicas', 1000, () => peers.poll());
  scheduler.repeat('end deferred sessions', 1000, () => revalidator.runDeferredTerminations());
  scheduler.repeat('report lag', 1000, createRevalidationLagReporter(deps, getPollIntervalMs(sources.maxAgeMs)));
  clearOtherGroupsReconciledMarker(store, replicaGroup).catch(logError);
  // Idle sessions need monitoring only if some client has asked for back-channel logout.
  const monitor = logoutSender.clientIds.size > 0 ? new SessionMonitor({ ...deps, revalidator }) : undefined;
  monitor?.start();

  return {
    saveDependencies(session, dependencies) {
      const record = buildDependencyRecord(session, dependencies, session.verifiedAt, session.verifiedAt);
      return writeDependencyRecord(deps, session, record, dependencies);
    },
    sessionStatusCache: new SessionStatusCache({ sessions, store, revalidator, now, maxAgeMs: sources.maxAgeMs }),
    async close() {
      scheduler.stop();
      await monitor?.close();
    },
  };
}
