// Revalidates a session's mandate, and then admits the session, rejects it temporarily, or terminates it.
import { LRUCache } from 'lru-cache';
import { forEachLimit } from '../common/background.js';
import type { Clock } from '../common/clock.js';
import { refusalOrRethrow, Refusal } from '../common/refusal.js';
import type { CredentialStatusDependencies, StatusDependencyVerifier } from '../credential/dependencies/model.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { toAuditActor } from '../session/audit.js';
import { MandateStatusUnavailable, RejectedByThisReplica, TokenRejected } from '../session/caller.js';
import {
  backdateFutureVerificationTime,
  buildDependencyRecord,
  readDependencyRecord,
  writeDependencyRecord,
  type SessionDependencyRecord,
  type DependencyRecordDeps,
} from './dependency-record.js';
import type { ReplicaMismatchDetector } from './peer-replicas.js';
import { SessionStatusChecker, type ValidMandateState } from './session-status.js';
import type { Session } from '../session/record.js';
import { createSessionEndedError, type SessionStore } from '../session/session-store.js';
import type { LogoutOutbox } from '../backchannel/logout-outbox.js';

export interface RevalidatorDeps extends DependencyRecordDeps {
  sessions: SessionStore;
  peers: ReplicaMismatchDetector;
  outbox: LogoutOutbox;
  verifier: StatusDependencyVerifier;
  now: Clock;
  telemetry: Telemetry;
}

/** The state of a session whose dependencies this replica could not determine, because its credential failed verification. */
interface UnresolvedSessionStatus {
  refusal: Refusal;
  /** True if the refusal may be caused only by this replica's trust settings, which other replicas may not share. */
  mayBeReplicaSpecific: boolean;
  /** The result of the session's login, if that login is recent enough to admit the session until `retryAt`. */
  state?: ValidMandateState;
  retryAt: number;
}

/** The result of looking up a session's dependencies: the session's status object, or the reason why there is none. */
export type SessionStatusResolution = SessionStatusChecker | UnresolvedSessionStatus;

const CREDENTIAL_REVERIFY_RETRY_MS = 3000;
const SESSION_TERMINATION_CONCURRENCY = 20;
// Deferred terminations are capped, since replicas may differ permanently. A dropped session ends at its next revalidation.
const MAX_DEFERRED_TERMINATIONS = 100_000;
const REVERSIBLE_REFUSAL_REASONS = ['credential_suspended', 'organization_not_participant'];

/** A revocation applies under any trust settings. A parent credential's revoked certificate appears as a refusal's `cause`. */
const isRevocationRefusal = (error: unknown): boolean =>
  error instanceof Refusal && (error.reason.endsWith('_revoked') || isRevocationRefusal(error.cause));

export class Revalidator {
  readonly #deps: RevalidatorDeps;
  /** Sessions that this replica rejects, to be terminated once no replica with different settings could still admit them. */
  readonly #deferredTerminations = new LRUCache<string, Refusal>({
    maxSize: MAX_DEFERRED_TERMINATIONS,
    sizeCalculation: () => 1,
  });

  constructor(deps: RevalidatorDeps) {
    this.#deps = deps;
  }

  /** Loads a live session's dependencies. Verifies its credential only if they are missing or from other trust settings. */
  async resolveDependencies(id: string, session?: Session): Promise<SessionStatusResolution> {
    const { sessions, sources, verifier } = this.#deps;
    const [record] = await Promise.all([readDependencyRecord(this.#deps, id), session ?? sessions.assertLive(id)]);
    if (record?.trustFingerprint !== verifier.trustFingerprint) {
      return this.#reverifyAndSaveDependencies(session ?? (await sessions.read(id)), record);
    }
    // Start polling the session's status sources now, so that their snapshots are ready for the first revalidation.
    await Promise.all(record.dependencies.map(({ source }) => sources.loadPoller(source)));
    return new SessionStatusChecker(record, this.#deps);
  }

  /**
   * Rejects with `TokenRejected` if the session's mandate is no longer valid, or `MandateStatusUnavailable` if its status
   * is unknown. `onResolved` receives the new dependencies if the credential had to be verified again. `skipCache`
   * checks the status sources even for a session that has only just logged in.
   */
  async revalidate(
    id: string,
    resolution: SessionStatusResolution,
    onResolved: (resolution: SessionStatusResolution) => void,
    { skipCache = false } = {},
  ): Promise<ValidMandateState> {
    const { sessions, now } = this.#deps;
    const at = now();
    if (!(resolution instanceof SessionStatusChecker)) {
      return (
        resolution.state ?? this.#rejectAndMaybeEndSession(id, resolution.refusal, resolution.mayBeReplicaSpecific)
      );
    }
    if (at >= resolution.record.expiresAt) throw createSessionEndedError();
    const outcome = (skipCache ? undefined : resolution.peek(at)) ?? (await resolution.get(at));
    if (outcome instanceof Refusal) return this.#rejectAndMaybeEndSession(id, outcome, false);
    if (outcome !== 'outdated') return outcome;
    const replacement = await this.#reverifyAndSaveDependencies(await sessions.read(id), resolution.record);
    onResolved(replacement);
    return this.revalidate(id, replacement, onResolved, { skipCache });
  }

  /** True if this replica rejects the session under its own trust settings, and is waiting to terminate the session. */
  hasDeferredTermination(id: string): boolean {
    return this.#deferredTerminations.has(id);
  }

  /** Terminates the sessions whose termination was deferred, provided that all replicas now have the same settings. */
  async runDeferredTerminations(): Promise<void> {
    const { peers } = this.#deps;
    if (!peers.allReplicasMatch) return;
    await forEachLimit(
      [...this.#deferredTerminations.entries()],
      SESSION_TERMINATION_CONCURRENCY,
      async ([id, refusal]) => {
        if (peers.allReplicasMatch) await this.#terminateSession(id, refusal);
      },
    );
  }

  /** Despite a transient error, a session stays admitted on its login's verification until `recheckSeconds` have passed. */
  #admitOnRecentVerification(
    session: Session,
    verifiedAt: number,
    transientError: Refusal,
  ): UnresolvedSessionStatus | undefined {
    const { credentialId, signer, participant, expiresAt } = session;
    const retryAt = Math.min(verifiedAt + this.#deps.sources.maxAgeMs, expiresAt);
    if (this.#deps.now() >= retryAt) return undefined;
    return {
      refusal: transientError,
      mayBeReplicaSpecific: false,
      state: { credentialId, signer, participant },
      retryAt,
    };
  }

  /** Verifies the session's credential again, and replaces the previous dependency record with the dependencies found. */
  async #reverifyAndSaveDependencies(
    session: Session,
    previous: SessionDependencyRecord | undefined,
  ): Promise<SessionStatusResolution> {
    const { verifier, outbox, now } = this.#deps;
    const startedAt = now();
    const isFromOtherSettings = previous?.trustFingerprint !== verifier.trustFingerprint;
    // A login under other trust settings may not have checked the status sources that this replica's settings require.
    const verifiedAt = previous
      ? isFromOtherSettings
        ? 0
        : previous.verifiedAt
      : backdateFutureVerificationTime(this.#deps, session.verifiedAt);
    // Dependencies that are new under these settings skip the CRL and OCSP check here, because revalidation makes it next,
    // with the grace period. Outdated dependencies need the check, because revocations can change which path is valid.
    const checkCertificateRevocation = !isFromOtherSettings;
    let dependencies: CredentialStatusDependencies;
    try {
      dependencies = await verifier.resolveDependencies(session.credential, {
        checkCertificateRevocation,
        powers: session.powers,
      });
    } catch (error) {
      const refusal =
        (await verifier.checkOperatorRevocations([session.credentialId, ...session.parentIds])) ??
        refusalOrRethrow(error);
      const fallback = refusal.transient ? this.#admitOnRecentVerification(session, verifiedAt, refusal) : undefined;
      const retryAt = Math.min(now() + CREDENTIAL_REVERIFY_RETRY_MS, session.expiresAt);
      return (
        fallback ?? { refusal, mayBeReplicaSpecific: isFromOtherSettings && !isRevocationRefusal(refusal), retryAt }
      );
    }
    const record = buildDependencyRecord(
      session,
      dependencies,
      checkCertificateRevocation ? startedAt : verifiedAt,
      verifiedAt,
    );
    this.#deferredTerminations.delete(session.id);
    // Write errors are ignored, so that existing sessions keep working while the store is full.
    const registration = previous ? Promise.resolve() : outbox.register(session);
    await registration
      .then(() => writeDependencyRecord(this.#deps, session, record, dependencies, previous))
      .catch(() => undefined);
    return new SessionStatusChecker(record, this.#deps);
  }

  async #rejectAndMaybeEndSession(id: string, refusal: Refusal, mayBeReplicaSpecific: boolean): Promise<never> {
    const { reason, message, transient } = refusal;
    const { peers } = this.#deps;
    if (transient) throw new MandateStatusUnavailable(reason, message);
    if (mayBeReplicaSpecific && !peers.allReplicasMatch) {
      this.#deferredTerminations.set(id, refusal);
      throw new (peers.hasMismatchedReplica ? RejectedByThisReplica : TokenRejected)(reason, message);
    }
    if (!REVERSIBLE_REFUSAL_REASONS.includes(reason)) await this.#terminateSession(id, refusal);
    throw new TokenRejected(reason, message);
  }

  async #terminateSession(id: string, { reason, message }: Refusal): Promise<void> {
    const { sessions, telemetry } = this.#deps;
    const session = await sessions.find(id);
    if (session && (await sessions.endLeavingTombstone(session, reason, message))) {
      const record = { audit: 'session', event: 'ended', reason, sid: id, clientId: session.clientId };
      telemetry.log.info({ ...record, ...toAuditActor(session) }, 'session ended with its mandate');
    }
    this.#deferredTerminations.delete(id);
  }
}
