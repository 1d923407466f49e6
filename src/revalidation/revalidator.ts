// From a session's id to what follows from its mandate: a yes, a no for now, or its end.
import { LRUCache } from 'lru-cache';
import { forEachLimit } from '../common/background.js';
import type { Clock } from '../common/clock.js';
import { refusalOrRethrow, Refusal } from '../common/refusal.js';
import type { Dependencies, DependencyVerifier } from '../credential/dependencies/model.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { toAuditActor } from '../session/audit.js';
import { MandateStatusUnavailable, RejectedByThisReplica, TokenRejected } from '../session/caller.js';
import {
  capVerificationTime,
  buildDependencyRecord,
  readDependencyRecord,
  writeDependencyRecord,
  type DependencyRecord,
  type DependencyRecordDeps,
} from './dependency-record.js';
import type { PeerReplicas } from './peer-replicas.js';
import { SessionStatus, type ValidMandateState } from './session-status.js';
import type { Session } from '../session/record.js';
import { createSessionEndedError, type SessionStore } from '../session/session-store.js';
import type { LogoutOutbox } from '../backchannel/logout-outbox.js';

export interface RevalidatorDeps extends DependencyRecordDeps {
  sessions: SessionStore;
  peers: PeerReplicas;
  outbox: LogoutOutbox;
  verifier: DependencyVerifier;
  now: Clock;
  telemetry: Telemetry;
}

/** A session whose credential this replica could not find grounds for. */
interface Unresolved {
  refusal: Refusal;
  /** The refusal may come from this replica's settings alone. */
  mayBeReplicaSpecific: boolean;
  /** What its login found, where that stands until `retryAt`. */
  state?: ValidMandateState;
  retryAt: number;
}

export type Resolution = SessionStatus | Unresolved;

const RESOLVE_RETRY_MS = 3000;
const TERMINATION_CONCURRENCY = 20;
// Replicas may differ for good. A session that is forgotten here ends when it is next used or surveyed.
const MAX_DEFERRED_TERMINATIONS = 100_000;
const REVERSIBLE_REFUSAL_REASONS = ['credential_suspended', 'organization_not_participant'];

/** A revocation is a fact under any settings. That of a parent's certificate is the cause of another refusal. */
const isRevocation = (error: unknown): boolean =>
  error instanceof Refusal && (error.reason.endsWith('_revoked') || isRevocation(error.cause));

export class Revalidator {
  readonly #deps: RevalidatorDeps;
  /** Sessions that this replica refuses, and that end once no other replica may admit them. */
  readonly #deferredTerminations = new LRUCache<string, Refusal>({
    maxSize: MAX_DEFERRED_TERMINATIONS,
    sizeCalculation: () => 1,
  });

  constructor(deps: RevalidatorDeps) {
    this.#deps = deps;
  }

  /** Finds what a live session rests on. Its record is read only if its grounds are missing, or others' settings'. */
  async resolveDependencies(id: string, session?: Session): Promise<Resolution> {
    const { sessions, sources, verifier } = this.#deps;
    const [record] = await Promise.all([readDependencyRecord(this.#deps, id), session ?? sessions.assertLive(id)]);
    if (record?.settings !== verifier.trustFingerprint)
      return this.#resolveFromCredential(session ?? (await sessions.read(id)), record);
    // So that they have been asked before the first re-check is due.
    await Promise.all(record.grounds.map(({ source }) => sources.loadPoller(source)));
    return new SessionStatus(record, this.#deps);
  }

  /**
   * Rejects with `TokenRejected` or `MandateUnchecked` unless the mandate holds. `keep` is told of new grounds.
   * `strictly` puts even a login of a moment ago to its sources.
   */
  async revalidate(
    id: string,
    known: Resolution,
    keep: (known: Resolution) => void,
    { skipCache = false } = {},
  ): Promise<ValidMandateState> {
    const { sessions, now } = this.#deps;
    const at = now();
    if (!(known instanceof SessionStatus))
      return known.state ?? this.#rejectSession(id, known.refusal, known.mayBeReplicaSpecific);
    if (at >= known.record.expiresAt) throw createSessionEndedError();
    const outcome = (skipCache ? undefined : known.peek(at)) ?? (await known.get(at));
    if (outcome instanceof Refusal) return this.#rejectSession(id, outcome, false);
    if (outcome !== 'outdated') return outcome;
    const derived = await this.#resolveFromCredential(await sessions.read(id), known.record);
    keep(derived);
    return this.revalidate(id, derived, keep, { skipCache });
  }

  /** Whether this replica refuses the session by its own settings, and is waiting to end it. */
  hasDeferredTermination(id: string): boolean {
    return this.#deferredTerminations.has(id);
  }

  /** One round of the background. */
  async runDeferredTerminations(): Promise<void> {
    const { peers } = this.#deps;
    if (!peers.allReplicasMatch) return;
    await forEachLimit([...this.#deferredTerminations.entries()], TERMINATION_CONCURRENCY, async ([id, refusal]) => {
      if (peers.allReplicasMatch) await this.#terminateSession(id, refusal);
    });
  }

  /** In spite of a doubt, what the login found stands until its first re-check is due. */
  #fallBackToLoginResult(session: Session, passedAt: number, doubt: Refusal): Unresolved | undefined {
    const { credentialId, signer, participant, expiresAt } = session;
    const retryAt = Math.min(passedAt + this.#deps.sources.maxAgeMs, expiresAt);
    if (this.#deps.now() >= retryAt) return undefined;
    return { refusal: doubt, mayBeReplicaSpecific: false, state: { credentialId, signer, participant }, retryAt };
  }

  /** Reads the credential again, and stores the grounds that this replica finds in place of those `before`. */
  async #resolveFromCredential(session: Session, before: DependencyRecord | undefined): Promise<Resolution> {
    const { verifier, outbox, now } = this.#deps;
    const began = now();
    const foreign = before?.settings !== verifier.trustFingerprint;
    // A login under other settings may not have asked the sources that these name.
    const passedAt = before ? (foreign ? 0 : before.passedAt) : capVerificationTime(this.#deps, session.verifiedAt);
    // Grounds that are new here are put to the CAs' words next, with the grace. Outdated ones have to agree with those
    // words, and which path counts may depend on what is revoked.
    const askCas = !foreign;
    let basis: Dependencies;
    try {
      basis = await verifier.resolveDependencies(session.credential, { askCas, powers: session.powers });
    } catch (error) {
      const refusal =
        (await verifier.checkOperatorRevocations([session.credentialId, ...session.parentIds])) ??
        refusalOrRethrow(error);
      const standing = refusal.transient ? this.#fallBackToLoginResult(session, passedAt, refusal) : undefined;
      const retryAt = Math.min(now() + RESOLVE_RETRY_MS, session.expiresAt);
      return standing ?? { refusal, mayBeReplicaSpecific: foreign && !isRevocation(refusal), retryAt };
    }
    const record = buildDependencyRecord(session, basis, askCas ? began : passedAt, passedAt);
    this.#deferredTerminations.delete(session.id);
    // A store that is full still serves its sessions.
    const enrolled = before ? Promise.resolve() : outbox.register(session);
    await enrolled.then(() => writeDependencyRecord(this.#deps, session, record, basis, before)).catch(() => undefined);
    return new SessionStatus(record, this.#deps);
  }

  async #rejectSession(id: string, refusal: Refusal, own: boolean): Promise<never> {
    const { reason, message, transient } = refusal;
    const { peers } = this.#deps;
    if (transient) throw new MandateStatusUnavailable(reason, message);
    if (own && !peers.allReplicasMatch) {
      this.#deferredTerminations.set(id, refusal);
      throw new (peers.hasMismatchedReplica ? RejectedByThisReplica : TokenRejected)(reason, message);
    }
    if (!REVERSIBLE_REFUSAL_REASONS.includes(reason)) await this.#terminateSession(id, refusal);
    throw new TokenRejected(reason, message);
  }

  async #terminateSession(id: string, { reason, message }: Refusal): Promise<void> {
    const { sessions, telemetry } = this.#deps;
    const session = await sessions.find(id);
    if (session && (await sessions.endWithReason(session, reason, message))) {
      const record = { audit: 'session', event: 'ended', reason, sid: id, clientId: session.clientId };
      telemetry.log.info({ ...record, ...toAuditActor(session) }, 'session ended with its mandate');
    }
    this.#deferredTerminations.delete(id);
  }
}
