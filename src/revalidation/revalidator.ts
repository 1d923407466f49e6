// From a session's id to what follows from its mandate: a yes, a no for now, or its end.
import { LRUCache } from 'lru-cache';
import { inLanes } from '../common/background.js';
import type { Clock } from '../common/clock.js';
import { asRefusal, Refusal } from '../common/refusal.js';
import type { Basis, GroundsVerifier } from '../credential/dependencies/model.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { actorOf } from '../session/audit.js';
import { MandateUnchecked, RefusedHere, TokenRejected } from '../session/caller.js';
import {
  capVerificationTime,
  groundsOf,
  readGrounds,
  writeGrounds,
  type Grounds,
  type GroundsParts,
} from './dependency-record.js';
import type { Peers } from './peer-replicas.js';
import { Recheck, type MandateState } from './session-status.js';
import type { Session } from '../session/record.js';
import { sessionEnded, type Sessions } from '../session/session-store.js';
import type { Notices } from '../backchannel/outbox.js';

export interface JudgeParts extends GroundsParts {
  sessions: Sessions;
  peers: Peers;
  notices: Notices;
  verifier: GroundsVerifier;
  now: Clock;
  telemetry: Telemetry;
}

/** A session whose credential this replica could not find grounds for. */
interface Groundless {
  refusal: Refusal;
  /** The refusal may come from this replica's settings alone. */
  own: boolean;
  /** What its login found, where that stands until `retryAt`. */
  state?: MandateState;
  retryAt: number;
}

export type Known = Recheck | Groundless;

const RETRY_MS = 3000;
const LANES = 20;
// Replicas may differ for good. A session that is forgotten here ends when it is next used or surveyed.
const MOST_DISPUTED = 100_000;
const LIFTABLE = ['credential_suspended', 'organization_not_participant'];

/** A revocation is a fact under any settings. That of a parent's certificate is the cause of another refusal. */
const isRevocation = (error: unknown): boolean =>
  error instanceof Refusal && (error.reason.endsWith('_revoked') || isRevocation(error.cause));

export class Judge {
  readonly #parts: JudgeParts;
  /** Sessions that this replica refuses, and that end once no other replica may admit them. */
  readonly #disputed = new LRUCache<string, Refusal>({ maxSize: MOST_DISPUTED, sizeCalculation: () => 1 });

  constructor(parts: JudgeParts) {
    this.#parts = parts;
  }

  /** Finds what a live session rests on. Its record is read only if its grounds are missing, or others' settings'. */
  async open(id: string, session?: Session): Promise<Known> {
    const { sessions, sources, verifier } = this.#parts;
    const [record] = await Promise.all([readGrounds(this.#parts, id), session ?? sessions.assertLive(id)]);
    if (record?.settings !== verifier.settings) return this.#derive(session ?? (await sessions.read(id)), record);
    // So that they have been asked before the first re-check is due.
    await Promise.all(record.grounds.map(({ source }) => sources.load(source)));
    return new Recheck(record, this.#parts);
  }

  /**
   * Rejects with `TokenRejected` or `MandateUnchecked` unless the mandate holds. `keep` is told of new grounds.
   * `strictly` puts even a login of a moment ago to its sources.
   */
  async decide(id: string, known: Known, keep: (known: Known) => void, strictly = false): Promise<MandateState> {
    const { sessions, now } = this.#parts;
    const at = now();
    if (!(known instanceof Recheck)) return known.state ?? this.#refuse(id, known.refusal, known.own);
    if (at >= known.record.expiresAt) throw sessionEnded();
    const outcome = (strictly ? undefined : known.atHand(at)) ?? (await known.consult(at));
    if (outcome instanceof Refusal) return this.#refuse(id, outcome, false);
    if (outcome !== 'outdated') return outcome;
    const derived = await this.#derive(await sessions.read(id), known.record);
    keep(derived);
    return this.decide(id, derived, keep, strictly);
  }

  /** Whether this replica refuses the session by its own settings, and is waiting to end it. */
  disputes(id: string): boolean {
    return this.#disputed.has(id);
  }

  /** One round of the background. */
  async settleDisputes(): Promise<void> {
    const { peers } = this.#parts;
    if (!peers.agree) return;
    await inLanes([...this.#disputed.entries()], LANES, async ([id, refusal]) => {
      if (peers.agree) await this.#end(id, refusal);
    });
  }

  /** In spite of a doubt, what the login found stands until its first re-check is due. */
  #loginStanding(session: Session, passedAt: number, doubt: Refusal): Groundless | undefined {
    const { credentialId, signer, participant, expiresAt } = session;
    const retryAt = Math.min(passedAt + this.#parts.sources.freshMs, expiresAt);
    if (this.#parts.now() >= retryAt) return undefined;
    return { refusal: doubt, own: false, state: { credentialId, signer, participant }, retryAt };
  }

  /** Reads the credential again, and stores the grounds that this replica finds in place of those `before`. */
  async #derive(session: Session, before: Grounds | undefined): Promise<Known> {
    const { verifier, notices, now } = this.#parts;
    const began = now();
    const foreign = before?.settings !== verifier.settings;
    // A login under other settings may not have asked the sources that these name.
    const passedAt = before ? (foreign ? 0 : before.passedAt) : capVerificationTime(this.#parts, session.verifiedAt);
    // Grounds that are new here are put to the CAs' words next, with the grace. Outdated ones have to agree with those
    // words, and which path counts may depend on what is revoked.
    const askCas = !foreign;
    let basis: Basis;
    try {
      basis = await verifier.basisOf(session.credential, { askCas, powers: session.powers });
    } catch (error) {
      const refusal = (await verifier.withdrawn([session.credentialId, ...session.parentIds])) ?? asRefusal(error);
      const standing = refusal.transient ? this.#loginStanding(session, passedAt, refusal) : undefined;
      const retryAt = Math.min(now() + RETRY_MS, session.expiresAt);
      return standing ?? { refusal, own: foreign && !isRevocation(refusal), retryAt };
    }
    const record = groundsOf(session, basis, askCas ? began : passedAt, passedAt);
    this.#disputed.delete(session.id);
    // A store that is full still serves its sessions.
    const enrolled = before ? Promise.resolve() : notices.enrol(session);
    await enrolled.then(() => writeGrounds(this.#parts, session, record, basis, before)).catch(() => undefined);
    return new Recheck(record, this.#parts);
  }

  async #refuse(id: string, refusal: Refusal, own: boolean): Promise<never> {
    const { reason, message, transient } = refusal;
    const { peers } = this.#parts;
    if (transient) throw new MandateUnchecked(reason, message);
    if (own && !peers.agree) {
      this.#disputed.set(id, refusal);
      throw new (peers.differ ? RefusedHere : TokenRejected)(reason, message);
    }
    if (!LIFTABLE.includes(reason)) await this.#end(id, refusal);
    throw new TokenRejected(reason, message);
  }

  async #end(id: string, { reason, message }: Refusal): Promise<void> {
    const { sessions, telemetry } = this.#parts;
    const session = await sessions.find(id);
    if (session && (await sessions.endWithMandate(session, reason, message))) {
      const record = { audit: 'session', event: 'ended', reason, sid: id, clientId: session.clientId };
      telemetry.log.info({ ...record, ...actorOf(session) }, 'session ended with its mandate');
    }
    this.#disputed.delete(id);
  }
}
