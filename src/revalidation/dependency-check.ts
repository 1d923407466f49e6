// One ground of one session, beside what its source last said. Times are milliseconds since the epoch.
import { Refusal } from '../common/refusal.js';
import type {
  DependencyCheckResult,
  StatusDependency,
  DependencyVerifier,
  StatusSnapshot,
} from '../credential/dependencies/model.js';
import type { SourcePoller } from './source-poller.js';
import type { SourceRegistry } from './source-registry.js';

export interface SessionStatusDeps {
  sources: SourceRegistry;
  verifier: DependencyVerifier;
}

// Whoever is refused has the source asked again sooner, so that a lifted suspension soon counts.
const REFETCH_AFTER_REJECTION_MS = 3000;

export class DependencyCheck {
  readonly dependency: StatusDependency;
  /** The version of the word that was judged last. Each version is judged once. */
  checkedVersion: string | undefined;
  /** When the source last spoke of this ground, for it or against it. */
  confirmedAt = -Infinity;
  readonly #verifiedAt: number;
  readonly #deps: SessionStatusDeps;
  /** What the source then held against it. Undefined is a yes. */
  #rejection: DependencyCheckResult;
  /** Why the last word did not speak of this ground, if it did not: a list by another signer, for example. */
  #transientError: Refusal | undefined;

  /** `verifiedAt` is when a verification of the credential last found that this ground holds. */
  constructor(dependency: StatusDependency, verifiedAt: number, deps: SessionStatusDeps) {
    this.dependency = dependency;
    this.#verifiedAt = verifiedAt;
    this.#deps = deps;
  }

  /** The source's no is older than the verification's yes, so it does not count until the source repeats it. */
  get hasStaleRejection(): boolean {
    return this.#rejection !== undefined && this.confirmedAt < this.#verifiedAt;
  }

  /** The finding, after waiting for the source if that is right. */
  async get(at: number): Promise<DependencyCheckResult> {
    const source = await this.#deps.sources.loadPoller(this.dependency.source);
    // The store has lost what the source is, and reading the credential tells that again.
    if (!source) return 'outdated';
    const word = source.canServeFromCache(at, this.checkedVersion)
      ? source.snapshot
      : await source.get(at, this.checkedVersion);
    const finding = this.evaluate(at, source, word);
    const askAfter = Math.max(this.#verifiedAt, source.isDownOrSlow ? 0 : at - REFETCH_AFTER_REJECTION_MS);
    if (!this.#rejection || this.confirmedAt >= askAfter) return finding;
    return this.evaluate(at, source, await source.refresh(askAfter));
  }

  /** The finding by what is known now. Where the source has said nothing that counts, it is a transient refusal. */
  evaluate(at: number, source: SourcePoller, word: StatusSnapshot | undefined): DependencyCheckResult {
    const { verifier, sources } = this.#deps;
    const { snapshotMeta } = source;
    if (word && word.version === snapshotMeta?.version && word.version !== this.checkedVersion)
      this.#applySnapshot(word);
    // Not so where another replica has told of a newer word that was too large to share.
    const upToDate = snapshotMeta !== undefined && this.checkedVersion === snapshotMeta.version;
    if (upToDate && !this.#transientError) this.confirmedAt = snapshotMeta.confirmedAt;

    // A no stands until the source says otherwise. A yes ends with the grace.
    if (this.#rejection && !this.hasStaleRejection) return this.#rejection;
    if (!this.#rejection && upToDate && at <= this.confirmedAt + sources.maxStaleMs) return undefined;
    return this.#transientError ?? verifier.toTransientError(this.dependency, source.failureCause);
  }

  #applySnapshot(word: StatusSnapshot): void {
    const finding = this.#deps.verifier.checkDependency(this.dependency, word);
    this.checkedVersion = word.version;
    this.#transientError = finding instanceof Refusal && finding.transient ? finding : undefined;
    if (!this.#transientError) this.#rejection = finding;
  }
}
