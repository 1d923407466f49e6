// One session's re-check: from the findings on its grounds to one outcome. docs/architecture.md tells the model.
import { Refusal } from '../common/refusal.js';
import type { Finding } from '../credential/dependencies/model.js';
import { GroundCheck, type RecheckParts } from './dependency-check.js';
import type { Grounds } from './dependency-record.js';

/** What this replica knows of one session's mandate. */
export interface MandateState {
  credentialId: string;
  signer: string;
  participant: boolean | undefined;
  /** Set where that is unknown only because the list of participants cannot be read. */
  participantsUnavailable?: boolean;
}

/** `outdated`: the grounds no longer tell what the credential rests on, so it has to be read again. */
export type Outcome = MandateState | Refusal | 'outdated';

// While a source is overdue, a yes is kept only for a moment.
const OVERDUE_MS = 1000;

export class Recheck {
  readonly record: Grounds;
  readonly #parts: RecheckParts;
  readonly #checks: GroundCheck[];
  /** The last yes. It holds until a time, and only while `Sources.changes` stays the same. */
  #yes: { state: MandateState; until: number; changes: number } | undefined;

  constructor(record: Grounds, parts: RecheckParts) {
    const { grounds, judgedAt, passedAt } = record;
    this.record = record;
    this.#parts = parts;
    this.#checks = grounds.map(
      (each) => new GroundCheck(each, each.kind === 'certificate' ? judgedAt : passedAt, parts),
    );
  }

  /** Each source's id, and the version of its word that was judged, if any was. */
  get judged(): Map<string, string | undefined> {
    return new Map(this.#checks.map(({ ground, version }) => [ground.source, version]));
  }

  /** A source said no before the credential was last verified, and has not been heard since. */
  get unconfirmed(): boolean {
    return this.#checks.some((check) => check.unconfirmed);
  }

  /** Until then the login stands: this replica's copy of a list may be older than the one that it saw. */
  get firstDueAt(): number {
    return this.record.passedAt + this.#parts.sources.freshMs;
  }

  /** A yes, if one can be given from memory. */
  atHand(at: number): MandateState | undefined {
    const { sources } = this.#parts;
    const { expiresAt, participant } = this.record;
    if (this.#yes && at < this.#yes.until && this.#yes.changes === sources.changes) return this.#yes.state;
    if (at >= expiresAt) return undefined;
    if (at < this.firstDueAt) return this.#sayYes(participant, this.firstDueAt, sources.changes);

    const findings: Finding[] = [];
    for (const check of this.#checks) {
      const source = sources.find(check.ground.source);
      if (!source?.isAtHand(at, check.version)) return undefined;
      findings.push(check.findingAt(at, source, source.word));
    }
    const outcome = this.#conclude(findings, at, sources.changes);
    return outcome === 'outdated' || outcome instanceof Refusal ? undefined : outcome;
  }

  /** The outcome, after waiting for whichever source it is right to wait for. */
  async consult(at: number): Promise<Outcome> {
    // Read first, so that a word which changes during the wait spoils the yes for later requests.
    const { changes } = this.#parts.sources;
    return this.#conclude(await Promise.all(this.#checks.map((check) => check.consult(at))), at, changes);
  }

  get #asksParticipants(): boolean {
    return this.#checks.some(({ ground }) => ground.kind === 'participant');
  }

  #conclude(findings: Finding[], at: number, changes: number): Outcome {
    this.#yes = undefined;
    const refusals = findings.filter((finding) => finding instanceof Refusal);
    // Kept apart, because it refuses only a session whose client asks for a participant.
    const unlisted = refusals.find(({ reason }) => reason === 'organization_not_participant');
    const refusal = this.#parts.verifier.gravest(refusals.filter((each) => each !== unlisted));
    if (refusal && !refusal.transient) return refusal;
    if (findings.includes('outdated')) return 'outdated';
    if (refusal) return refusal;
    if (unlisted && this.record.needsParticipant) return unlisted;

    const participant = this.#asksParticipants && !unlisted?.transient ? !unlisted : undefined;
    return this.#sayYes(participant, this.#nextDue(at), changes);
  }

  /** When the oldest word stops being fresh. If it has, then soon, and no later than any grace ends. */
  #nextDue(at: number): number {
    const { freshMs, countsMs } = this.#parts.sources;
    const times = this.#checks.map(({ saidAt }) => saidAt);
    const freshUntil = Math.min(...times) + freshMs;
    if (at < freshUntil) return freshUntil;
    const graceEnds = times.map((saidAt) => saidAt + countsMs).filter((end) => end >= at);
    return Math.min(at + Math.min(OVERDUE_MS, freshMs), ...graceEnds);
  }

  #sayYes(participant: boolean | undefined, until: number, changes: number): MandateState {
    const { credentialId, signer, expiresAt } = this.record;
    const participantsUnavailable = participant === undefined && this.#asksParticipants;
    const state = { credentialId, signer, participant, participantsUnavailable };
    this.#yes = { state, until: Math.min(until, expiresAt), changes };
    return state;
  }
}
