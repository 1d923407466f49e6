// One session's re-check: from the findings on its grounds to one outcome. docs/architecture.md tells the model.
import { Refusal } from '../common/refusal.js';
import type { DependencyCheckResult } from '../credential/dependencies/model.js';
import { DependencyCheck, type SessionStatusDeps } from './dependency-check.js';
import type { DependencyRecord } from './dependency-record.js';

/** What this replica knows of one session's mandate. */
export interface ValidMandateState {
  credentialId: string;
  signer: string;
  participant: boolean | undefined;
  /** Set where that is unknown only because the list of participants cannot be read. */
  participantsUnavailable?: boolean;
}

/** `outdated`: the grounds no longer tell what the credential rests on, so it has to be read again. */
export type RevalidationOutcome = ValidMandateState | Refusal | 'outdated';

// While a source is overdue, a yes is kept only for a moment.
const STALE_RESULT_TTL_MS = 1000;

export class SessionStatus {
  readonly record: DependencyRecord;
  readonly #deps: SessionStatusDeps;
  readonly #dependencyChecks: DependencyCheck[];
  /** The last yes. It holds until a time, and only while `Sources.changes` stays the same. */
  #cachedValidResult: { state: ValidMandateState; until: number; changes: number } | undefined;

  constructor(record: DependencyRecord, deps: SessionStatusDeps) {
    const { grounds, judgedAt, passedAt } = record;
    this.record = record;
    this.#deps = deps;
    this.#dependencyChecks = grounds.map(
      (each) => new DependencyCheck(each, each.kind === 'certificate' ? judgedAt : passedAt, deps),
    );
  }

  /** Each source's id, and the version of its word that was judged, if any was. */
  get checkedVersions(): Map<string, string | undefined> {
    return new Map(this.#dependencyChecks.map(({ dependency, checkedVersion }) => [dependency.source, checkedVersion]));
  }

  /** A source said no before the credential was last verified, and has not been heard since. */
  get hasStaleRejection(): boolean {
    return this.#dependencyChecks.some((check) => check.hasStaleRejection);
  }

  /** Until then the login stands: this replica's copy of a list may be older than the one that it saw. */
  get firstRevalidationAt(): number {
    return this.record.passedAt + this.#deps.sources.maxAgeMs;
  }

  /** A yes, if one can be given from memory. */
  peek(at: number): ValidMandateState | undefined {
    const { sources } = this.#deps;
    const { expiresAt, participant } = this.record;
    if (
      this.#cachedValidResult &&
      at < this.#cachedValidResult.until &&
      this.#cachedValidResult.changes === sources.snapshotChangeCount
    )
      return this.#cachedValidResult.state;
    if (at >= expiresAt) return undefined;
    if (at < this.firstRevalidationAt)
      return this.#cacheValidResult(participant, this.firstRevalidationAt, sources.snapshotChangeCount);

    const findings: DependencyCheckResult[] = [];
    for (const check of this.#dependencyChecks) {
      const source = sources.findPoller(check.dependency.source);
      if (!source?.canServeFromCache(at, check.checkedVersion)) return undefined;
      findings.push(check.evaluate(at, source, source.snapshot));
    }
    const outcome = this.#combineResults(findings, at, sources.snapshotChangeCount);
    return outcome === 'outdated' || outcome instanceof Refusal ? undefined : outcome;
  }

  /** The outcome, after waiting for whichever source it is right to wait for. */
  async get(at: number): Promise<RevalidationOutcome> {
    // Read first, so that a word which changes during the wait spoils the yes for later requests.
    const { snapshotChangeCount } = this.#deps.sources;
    return this.#combineResults(
      await Promise.all(this.#dependencyChecks.map((check) => check.get(at))),
      at,
      snapshotChangeCount,
    );
  }

  get #dependsOnParticipantList(): boolean {
    return this.#dependencyChecks.some(({ dependency }) => dependency.kind === 'participant');
  }

  #combineResults(findings: DependencyCheckResult[], at: number, changes: number): RevalidationOutcome {
    this.#cachedValidResult = undefined;
    const refusals = findings.filter((finding) => finding instanceof Refusal);
    // Kept apart, because it refuses only a session whose client asks for a participant.
    const unlisted = refusals.find(({ reason }) => reason === 'organization_not_participant');
    const refusal = this.#deps.verifier.mostSevere(refusals.filter((each) => each !== unlisted));
    if (refusal && !refusal.transient) return refusal;
    if (findings.includes('outdated')) return 'outdated';
    if (refusal) return refusal;
    if (unlisted && this.record.needsParticipant) return unlisted;

    const participant = this.#dependsOnParticipantList && !unlisted?.transient ? !unlisted : undefined;
    return this.#cacheValidResult(participant, this.#getNextRevalidationTime(at), changes);
  }

  /** When the oldest word stops being fresh. If it has, then soon, and no later than any grace ends. */
  #getNextRevalidationTime(at: number): number {
    const { maxAgeMs, maxStaleMs } = this.#deps.sources;
    const times = this.#dependencyChecks.map(({ confirmedAt }) => confirmedAt);
    const freshUntil = Math.min(...times) + maxAgeMs;
    if (at < freshUntil) return freshUntil;
    const graceEnds = times.map((saidAt) => saidAt + maxStaleMs).filter((end) => end >= at);
    return Math.min(at + Math.min(STALE_RESULT_TTL_MS, maxAgeMs), ...graceEnds);
  }

  #cacheValidResult(participant: boolean | undefined, until: number, changes: number): ValidMandateState {
    const { credentialId, signer, expiresAt } = this.record;
    const participantsUnavailable = participant === undefined && this.#dependsOnParticipantList;
    const state = { credentialId, signer, participant, participantsUnavailable };
    this.#cachedValidResult = { state, until: Math.min(until, expiresAt), changes };
    return state;
  }
}
