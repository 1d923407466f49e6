// One ground of one session, beside what its source last said. Times are milliseconds since the epoch.
import { Refusal } from '../common/refusal.js';
import type { Finding, Ground, GroundsVerifier, Word } from '../credential/dependencies/model.js';
import type { Followed } from './source-poller.js';
import type { Sources } from './source-registry.js';

export interface RecheckParts {
  sources: Sources;
  verifier: GroundsVerifier;
}

// Whoever is refused has the source asked again sooner, so that a lifted suspension soon counts.
const REFUSED_MS = 3000;

export class GroundCheck {
  readonly ground: Ground;
  /** The version of the word that was judged last. Each version is judged once. */
  version: string | undefined;
  /** When the source last spoke of this ground, for it or against it. */
  saidAt = -Infinity;
  readonly #verifiedAt: number;
  readonly #parts: RecheckParts;
  /** What the source then held against it. Undefined is a yes. */
  #objection: Finding;
  /** Why the last word did not speak of this ground, if it did not: a list by another signer, for example. */
  #doubt: Refusal | undefined;

  /** `verifiedAt` is when a verification of the credential last found that this ground holds. */
  constructor(ground: Ground, verifiedAt: number, parts: RecheckParts) {
    this.ground = ground;
    this.#verifiedAt = verifiedAt;
    this.#parts = parts;
  }

  /** The source's no is older than the verification's yes, so it does not count until the source repeats it. */
  get unconfirmed(): boolean {
    return this.#objection !== undefined && this.saidAt < this.#verifiedAt;
  }

  /** The finding, after waiting for the source if that is right. */
  async consult(at: number): Promise<Finding> {
    const source = await this.#parts.sources.load(this.ground.source);
    // The store has lost what the source is, and reading the credential tells that again.
    if (!source) return 'outdated';
    const word = source.isAtHand(at, this.version) ? source.word : await source.consult(at, this.version);
    const finding = this.findingAt(at, source, word);
    const askAfter = Math.max(this.#verifiedAt, source.failing ? 0 : at - REFUSED_MS);
    if (!this.#objection || this.saidAt >= askAfter) return finding;
    return this.findingAt(at, source, await source.hearAfter(askAfter));
  }

  /** The finding by what is known now. Where the source has said nothing that counts, it is a transient refusal. */
  findingAt(at: number, source: Followed, word: Word | undefined): Finding {
    const { verifier, sources } = this.#parts;
    const { heard } = source;
    if (word && word.version === heard?.version && word.version !== this.version) this.#judge(word);
    // Not so where another replica has told of a newer word that was too large to share.
    const upToDate = heard !== undefined && this.version === heard.version;
    if (upToDate && !this.#doubt) this.saidAt = heard.saidAt;

    // A no stands until the source says otherwise. A yes ends with the grace.
    if (this.#objection && !this.unconfirmed) return this.#objection;
    if (!this.#objection && upToDate && at <= this.saidAt + sources.countsMs) return undefined;
    return this.#doubt ?? verifier.doubtAbout(this.ground, source.cause);
  }

  #judge(word: Word): void {
    const finding = this.#parts.verifier.findingOn(this.ground, word);
    this.version = word.version;
    this.#doubt = finding instanceof Refusal && finding.transient ? finding : undefined;
    if (!this.#doubt) this.#objection = finding;
  }
}
