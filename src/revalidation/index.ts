// Puts together what keeps sessions in step with their mandates, and runs its work in the background.
import { runPeriodically } from '../common/background.js';
import type { Clock } from '../common/clock.js';
import { getErrorMessage } from '../common/text.js';
import type { Dependencies, DependencyVerifier } from '../credential/dependencies/model.js';
import { StoreUnavailable, type Store } from '../store/store.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { buildDependencyRecord, writeDependencyRecord } from './dependency-record.js';
import { Revalidator } from './revalidator.js';
import { PeerReplicas } from './peer-replicas.js';
import { SessionStatusCache } from './session-status-cache.js';
import type { Session } from '../session/record.js';
import type { SessionStore } from '../session/session-store.js';
import type { Quota } from '../quota/quota.js';
import { SourceRegistry, type RevalidationOptions } from './source-registry.js';
import type { LogoutOutbox } from '../backchannel/logout-outbox.js';
import type { LogoutSender } from '../backchannel/logout-sender.js';
import { clearOtherGroupsReconciledMarker, SessionMonitor } from './session-monitor.js';

export { createDependencyCleanupHooks } from './dependency-record.js';

interface RevalidationDeps {
  sessions: SessionStore;
  outbox: LogoutOutbox;
  store: Store;
  quota: Quota;
  verifier: DependencyVerifier;
  logoutSender: LogoutSender;
  /** Names the replicas that judge alike and tell the same apps. */
  replicaGroup: string;
  now: Clock;
  telemetry: Telemetry;
}

export interface Revalidation {
  /** Stores the dependency record of a new session, and starts polling its status sources. */
  saveDependencies(session: Session, dependencies: Dependencies): Promise<void>;
  sessionStatusCache: SessionStatusCache;
  close(): Promise<void>;
}

export function createRevalidation(options: RevalidationOptions, given: RevalidationDeps): Revalidation {
  const { store, sessions, verifier, logoutSender, replicaGroup, now, telemetry } = given;
  const sources = new SourceRegistry(options, given);
  const peers = new PeerReplicas(store, now);
  const parts = { ...given, sources, peers };
  const revalidator: Revalidator = new Revalidator(parts);

  // The store says for itself that it is away, and each round is tried again.
  const report = (error: unknown): void => {
    if (!(error instanceof StoreUnavailable))
      telemetry.log.error({ cause: getErrorMessage(error) }, 'the watch failed');
  };
  const rounds = [
    runPeriodically(100, () => sources.refreshDueSources(), report),
    runPeriodically(1000, () => peers.poll(), report),
    runPeriodically(1000, () => revalidator.runDeferredTerminations(), report),
  ];
  clearOtherGroupsReconciledMarker(store, replicaGroup).catch(report);
  const watch =
    logoutSender.clientIds.size > 0 &&
    new SessionMonitor({ ...parts, revalidator }, { group: replicaGroup, settings: verifier.trustFingerprint });
  if (watch) {
    rounds.push(
      runPeriodically(1000, () => watch.renewLease(), report),
      runPeriodically(200, () => watch.revalidateDependents(), report),
      runPeriodically(200, () => watch.retryDueLogouts(), report),
    );
  }
  return {
    saveDependencies(session, dependencies) {
      const record = buildDependencyRecord(session, dependencies, session.verifiedAt, session.verifiedAt);
      return writeDependencyRecord(parts, session, record, dependencies);
    },
    sessionStatusCache: new SessionStatusCache({ sessions, store, revalidator, now, maxAgeMs: sources.maxAgeMs }),
    async close() {
      for (const round of rounds) round.stop();
      if (watch) await watch.close();
    },
  };
}
