// Checks one dependency of one session against its status source's latest snapshot. Times are epoch milliseconds.
import { Refusal } from '../common/refusal.js';
import type {
  StatusDependencyCheckResult,
  StatusDependency,
  StatusDependencyVerifier,
  StatusSnapshot,
} from '../credential/dependencies/model.js';
import type { StatusSourcePoller } from './source-poller.js';
import type { StatusSourceRegistry } from './source-registry.js';

export interface SessionStatusDeps {
  sources: StatusSourceRegistry;
  verifier: StatusDependencyVerifier;
}

// A rejected request refetches a status source whose snapshot is older than this, so a lifted suspension applies quickly.
const CACHED_REJECTION_MAX_AGE_MS = 3000;

export class StatusDependencyChecker {
  readonly dependency: StatusDependency;
  /** The snapshot version that the dependency was last checked against. Each version is checked only once. */
  checkedVersion: string | undefined;
  /** When the status source last gave a definite result for this dependency, whether valid or rejected. */
  confirmedAt = -Infinity;
  readonly #verifiedAt: number;
  readonly #deps: SessionStatusDeps;
  /** The last definite rejection of the dependency. Undefined if the dependency was valid. */
  #rejection: StatusDependencyCheckResult;
  /** Why the latest snapshot gave no result for this dependency, for example because the wrong party signed the list. */
  #transientError: Refusal | undefined;

  /** `verifiedAt` is when a full verification of the credential last found the dependency valid. */
  constructor(dependency: StatusDependency, verifiedAt: number, deps: SessionStatusDeps) {
    this.dependency = dependency;
    this.#verifiedAt = verifiedAt;
    this.#deps = deps;
  }

  /** True if the cached rejection predates the last successful verification, so the source must be refetched first. */
  get hasStaleRejection(): boolean {
    return this.#rejection !== undefined && this.confirmedAt < this.#verifiedAt;
  }

  /** Checks the dependency, after fetching its status source if the cached snapshot is stale or rejects the dependency. */
  async get(at: number): Promise<StatusDependencyCheckResult> {
    const poller = await this.#deps.sources.loadPoller(this.dependency.source);
    // The store has lost the status source's record, which verifying the credential again will restore.
    if (!poller) return 'outdated';
    const snapshot = poller.canServeFromCache(at, this.checkedVersion)
      ? poller.snapshot
      : await poller.get(at, this.checkedVersion);
    const result = this.evaluate(at, poller, snapshot);
    const refetchIfBefore = Math.max(this.#verifiedAt, poller.isDownOrSlow ? 0 : at - CACHED_REJECTION_MAX_AGE_MS);
    if (!this.#rejection || this.confirmedAt >= refetchIfBefore) return result;
    return this.evaluate(at, poller, await poller.refresh(refetchIfBefore));
  }

  /** Checks the dependency without fetching. Returns a transient refusal if its status source has no usable snapshot. */
  evaluate(at: number, poller: StatusSourcePoller, snapshot: StatusSnapshot | undefined): StatusDependencyCheckResult {
    const { verifier, sources } = this.#deps;
    const { snapshotMeta } = poller;
    if (snapshot && snapshot.version === snapshotMeta?.version && snapshot.version !== this.checkedVersion) {
      this.#applySnapshot(snapshot);
    }
    // The check is not up to date if another replica has reported a newer snapshot that was too large to share.
    const isUpToDate = snapshotMeta !== undefined && this.checkedVersion === snapshotMeta.version;
    if (isUpToDate && !this.#transientError) this.confirmedAt = snapshotMeta.confirmedAt;

    // A rejection applies until the status source withdraws it. A valid result expires with the grace period.
    if (this.#rejection && !this.hasStaleRejection) return this.#rejection;
    if (!this.#rejection && isUpToDate && at <= this.confirmedAt + sources.maxStaleMs) return undefined;
    return this.#transientError ?? verifier.toTransientError(this.dependency, poller.failureCause);
  }

  #applySnapshot(snapshot: StatusSnapshot): void {
    const result = this.#deps.verifier.checkDependency(this.dependency, snapshot);
    this.checkedVersion = snapshot.version;
    this.#transientError = result instanceof Refusal && result.transient ? result : undefined;
    if (!this.#transientError) this.#rejection = result;
  }
}
