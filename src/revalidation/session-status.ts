// Combines the checks of all of a session's dependencies into one revalidation outcome. See docs/architecture.md.
import { Refusal } from '../common/refusal.js';
import type { StatusDependencyCheckResult } from '../credential/dependencies/model.js';
import { StatusDependencyChecker, type SessionStatusDeps } from './dependency-check.js';
import type { SessionDependencyRecord } from './dependency-record.js';

/** The facts about a session's mandate that a successful revalidation returns. */
export interface ValidMandateState {
  credentialId: string;
  signer: string;
  participant: boolean | undefined;
  /** True if `participant` is unknown only because the list of participants cannot be read. */
  participantsUnavailable?: boolean;
}

/** `outdated` means that the stored dependencies no longer match the credential, which must be verified again. */
export type RevalidationOutcome = ValidMandateState | Refusal | 'outdated';

// While any of a session's status snapshots is stale, a successful revalidation is cached only for this long.
const STALE_REVALIDATION_TTL_MS = 1000;

export class SessionStatusChecker {
  readonly record: SessionDependencyRecord;
  readonly #deps: SessionStatusDeps;
  readonly #dependencyChecks: StatusDependencyChecker[];
  /** The last successful revalidation. It is reused until it expires or any status snapshot changes. */
  #cachedValidResult: { state: ValidMandateState; until: number; changeCount: number } | undefined;

  constructor(record: SessionDependencyRecord, deps: SessionStatusDeps) {
    const { dependencies, certificatesCheckedAt, verifiedAt } = record;
    this.record = record;
    this.#deps = deps;
    this.#dependencyChecks = dependencies.map(
      (dependency) =>
        new StatusDependencyChecker(
          dependency,
          dependency.kind === 'certificate' ? certificatesCheckedAt : verifiedAt,
          deps,
        ),
    );
  }

  /** Maps each status source id to the snapshot version that this session was checked against, if there is one. */
  get checkedVersions(): Map<string, string | undefined> {
    return new Map(this.#dependencyChecks.map(({ dependency, checkedVersion }) => [dependency.source, checkedVersion]));
  }

  /** True if some source's rejection predates the credential's last verification, and the source has not answered since. */
  get hasStaleRejection(): boolean {
    return this.#dependencyChecks.some((check) => check.hasStaleRejection);
  }

  /** Until this time the login's verification is trusted, since this replica's lists may be older than those the login saw. */
  get firstRevalidationAt(): number {
    return this.record.verifiedAt + this.#deps.sources.maxAgeMs;
  }

  /** Returns the mandate state if the session can be found valid without any fetch, and otherwise undefined. */
  peek(at: number): ValidMandateState | undefined {
    const { sources } = this.#deps;
    const { expiresAt, participant } = this.record;
    if (
      this.#cachedValidResult &&
      at < this.#cachedValidResult.until &&
      this.#cachedValidResult.changeCount === sources.snapshotChangeCount
    ) {
      return this.#cachedValidResult.state;
    }
    if (at >= expiresAt) return undefined;
    if (at < this.firstRevalidationAt) {
      return this.#cacheValidResult(participant, this.firstRevalidationAt, sources.snapshotChangeCount);
    }

    const results: StatusDependencyCheckResult[] = [];
    for (const check of this.#dependencyChecks) {
      const poller = sources.findPoller(check.dependency.source);
      if (!poller?.canServeFromCache(at, check.checkedVersion)) return undefined;
      results.push(check.evaluate(at, poller, poller.snapshot));
    }
    const outcome = this.#combineResults(results, at, sources.snapshotChangeCount);
    return outcome === 'outdated' || outcome instanceof Refusal ? undefined : outcome;
  }

  /** Revalidates the session, first fetching any status source whose snapshot is stale. */
  async get(at: number): Promise<RevalidationOutcome> {
    // The change counter is read first, so that a snapshot which changes during the wait invalidates the cached result.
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

  #combineResults(results: StatusDependencyCheckResult[], at: number, changeCount: number): RevalidationOutcome {
    this.#cachedValidResult = undefined;
    const refusals = results.filter((result) => result instanceof Refusal);
    // The refusal for a non-participant is handled separately, because it applies only if the client requires a participant.
    const notParticipant = refusals.find(({ reason }) => reason === 'organization_not_participant');
    const refusal = this.#deps.verifier.mostSevere(refusals.filter((other) => other !== notParticipant));
    if (refusal && !refusal.transient) return refusal;
    if (results.includes('outdated')) return 'outdated';
    if (refusal) return refusal;
    if (notParticipant && this.record.needsParticipant) return notParticipant;

    const participant = this.#dependsOnParticipantList && !notParticipant?.transient ? !notParticipant : undefined;
    return this.#cacheValidResult(participant, this.#getValidResultExpiry(at), changeCount);
  }

  /** Returns when the oldest snapshot goes stale. If it is already stale, returns a time within a second and within the grace period. */
  #getValidResultExpiry(at: number): number {
    const { maxAgeMs, maxStaleMs } = this.#deps.sources;
    const confirmationTimes = this.#dependencyChecks.map(({ confirmedAt }) => confirmedAt);
    const freshUntil = Math.min(...confirmationTimes) + maxAgeMs;
    if (at < freshUntil) return freshUntil;
    const graceEnds = confirmationTimes.map((confirmedAt) => confirmedAt + maxStaleMs).filter((end) => end >= at);
    return Math.min(at + Math.min(STALE_REVALIDATION_TTL_MS, maxAgeMs), ...graceEnds);
  }

  #cacheValidResult(participant: boolean | undefined, until: number, changeCount: number): ValidMandateState {
    const { credentialId, signer, expiresAt } = this.record;
    const participantsUnavailable = participant === undefined && this.#dependsOnParticipantList;
    const state = { credentialId, signer, participant, participantsUnavailable };
    this.#cachedValidResult = { state, until: Math.min(until, expiresAt), changeCount };
    return state;
  }
}
