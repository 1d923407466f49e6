// Whether a credential or one of its parents was withdrawn: docs/mandate.md, section 7.
import { Refusal } from '../../common/refusal.js';
import { getErrorMessage, quote } from '../../common/text.js';
import {
  shortDigest,
  type StatusDependency,
  type OfKind,
  type DependencyWithSource,
  type StatusSource,
  type StatusSnapshot,
} from '../dependencies/model.js';
import type { ValidatedCredential } from '../validated-credential.js';
import { OperatorList } from '../operator-lists/operator-list.js';
import { REVOKED_CREDENTIALS_FORMAT } from '../operator-lists/formats.js';
import type { CredentialVerifierDeps, CredentialTrustOptions } from '../options.js';
import type { StatusEntry } from '../read/status-entries.js';
import type { CheckReport } from '../check-report.js';
import type { EvidenceCollector } from '../verdict.js';
import { StatusListCache } from './list-cache.js';
import { readEntryStatus } from './entry-status.js';
import { mayHideRevocations, NotConfirmed, UnusableList } from './errors.js';

type StatusSourceKind = 'list' | 'revoked';
type CredentialStatusDependency = OfKind<StatusDependency, StatusSourceKind>;

const describeCredential = (parent: boolean | undefined): string =>
  parent ? 'The parent credential' : 'The credential';

const credentialRevokedRefusal = (message: string): Refusal =>
  new Refusal('credential_revoked', message, { fix: 'Ask the organisation for a new credential.' });

const revokedByOperatorRefusal = ({ parent, ids }: { parent?: boolean; ids: string[] }): Refusal =>
  credentialRevokedRefusal(`${describeCredential(parent)} ${quote(ids[0])} is in trust.revokedCredentials.`);

/** `best-effort` excuses a status that could not be read, but not a list that was read and does not confirm it. */
const isUnread = ({ reason, cause }: Refusal): boolean =>
  reason === 'status_unavailable' && !(cause instanceof NotConfirmed) && !mayHideRevocations(cause);

const isTransientError = (refusal: Refusal): boolean => refusal.transient || isUnread(refusal);

const listCredentialAndParents = (judged: ValidatedCredential): [ValidatedCredential, true?][] => [
  [judged],
  ...judged.parents.map((parent): [ValidatedCredential, true] => [parent, true]),
];

export class CredentialStatusChecker {
  readonly #options: CredentialTrustOptions;
  readonly #statusLists: StatusListCache;
  readonly #shouldSkipStatusList: CredentialVerifierDeps['shouldSkipStatusList'];
  readonly #operatorRevocationList: OperatorList | undefined;
  readonly #versionByIdSet = new WeakMap<ReadonlySet<string>, string>();

  constructor(options: CredentialTrustOptions, services: CredentialVerifierDeps) {
    const { revokedCredentials } = options;
    this.#options = options;
    this.#shouldSkipStatusList = services.shouldSkipStatusList;
    this.#statusLists = new StatusListCache(options, services);
    this.#operatorRevocationList =
      revokedCredentials && new OperatorList(revokedCredentials, REVOKED_CREDENTIALS_FORMAT, options, services);
  }

  async check(
    report: CheckReport,
    judged: ValidatedCredential,
    at: number,
    witness?: EvidenceCollector,
  ): Promise<void> {
    const grounds = this.listDependencies(judged);
    const resting = grounds.filter(({ source }) => source.kind !== 'list' || !this.#shouldSkipStatusList?.(source));
    const asked = resting.map(({ ground, source }) =>
      this.fetchSnapshot(source, at, witness).then(
        (word) => this.checkDependency(ground, word),
        (cause: unknown) => this.toTransientError(ground, cause),
      ),
    );
    const found = [...this.findUnsupportedEntries(judged), ...(await Promise.all(asked))].filter(
      (each) => each !== undefined,
    );
    const refusal = this.mostSevere(found);
    if (refusal) throw refusal;
    if (found[0]) return report.end('warning', found[0].message);
    if (resting.length < grounds.length) {
      return report.end('warning', 'A status list is not at hand, and was not read.');
    }
    if (asked.length > 0) {
      // The parts of the operator's list count as one for the credential, and one for its parents.
      const lists = new Set(resting.map(({ ground }) => (ground.kind === 'list' ? ground : ground.parent)));
      return report.end('passed', `Not revoked or suspended in ${lists.size === 1 ? 'its list' : 'any list'}.`);
    }
    report.end('skipped', this.#options.status === 'off' ? 'trust.status is off.' : 'No status entry is stated.');
  }

  listDependencies(judged: ValidatedCredential): DependencyWithSource<StatusSourceKind>[] {
    return listCredentialAndParents(judged).flatMap(([subject, parent]) => {
      const { issuer, signer, credential } = subject;
      const listed = this.#getStatusEntries(subject).flatMap((entry): DependencyWithSource<StatusSourceKind>[] => {
        if (entry.kind === 'unknown') return [];
        const source = { kind: 'list' as const, format: entry.kind, url: entry.url, issuer };
        const asked = { parent, entry, issuer, signer: signer.fingerprint };
        return [{ source, ground: { kind: source.kind, source: shortDigest(source), ...asked } }];
      });
      // The operator asked for this list by name, so it counts even where the issuers' lists are switched off.
      const own = Array.from(
        { length: this.#operatorRevocationList?.partCount ?? 0 },
        (_, part): DependencyWithSource<StatusSourceKind> => {
          const source = { kind: 'revoked' as const, part };
          return { source, ground: { kind: source.kind, source: shortDigest(source), parent, ids: credential.ids } };
        },
      );
      return [...listed, ...own];
    });
  }

  async checkOperatorRevocations(ids: string[]): Promise<Refusal | undefined> {
    return (await this.#operatorRevocationList?.includesAny(ids).catch(() => false))
      ? revokedByOperatorRefusal({ ids })
      : undefined;
  }

  /** These rest on no source, and so never change. */
  findUnsupportedEntries(judged: ValidatedCredential): Refusal[] {
    const fix = 'Have it issued with a Bitstring Status List or Token Status List entry.';
    return listCredentialAndParents(judged).flatMap(([subject, parent]) =>
      this.#getStatusEntries(subject).flatMap((entry) => {
        if (entry.kind !== 'unknown') return [];
        const message = `${describeCredential(parent)} has a status entry that is not understood: ${entry.issue}.`;
        return [new Refusal('status_unavailable', message, { fix, transient: false })];
      }),
    );
  }

  async fetchSnapshot(
    source: OfKind<StatusSource, StatusSourceKind>,
    at: number,
    witness?: EvidenceCollector,
  ): Promise<StatusSnapshot> {
    if (source.kind === 'list') return this.#statusLists.getSnapshot(source, at, witness);
    const ids = (await this.#operatorRevocationList?.getPartIds(source.part)) ?? new Set<string>();
    let version = this.#versionByIdSet.get(ids);
    if (version === undefined) this.#versionByIdSet.set(ids, (version = shortDigest([...ids])));
    return { kind: 'revoked', version, ids };
  }

  checkDependency(ground: CredentialStatusDependency, word: StatusSnapshot): Refusal | undefined {
    const subject = describeCredential(ground.parent);
    if (ground.kind === 'revoked' && word.kind === 'revoked') {
      if (!ground.ids.some((id) => word.ids.has(REVOKED_CREDENTIALS_FORMAT.normalizeId(id)))) return undefined;
      return revokedByOperatorRefusal(ground);
    }
    try {
      if (ground.kind !== 'list' || word.kind !== 'list') throw new Error('it is of another kind');
      const mark = readEntryStatus(ground, word, this.#options);
      if (mark === undefined) return undefined;
      const list = quote(ground.entry.url);
      if (mark === 'revocation') return credentialRevokedRefusal(`${subject} is revoked in the status list ${list}.`);
      return new Refusal('credential_suspended', `${subject} is suspended in the status list ${list}.`, {
        fix: 'Ask its issuer to lift the suspension.',
      });
    } catch (cause) {
      return this.toTransientError(ground, cause);
    }
  }

  toTransientError(ground: CredentialStatusDependency, cause: unknown): Refusal {
    // An outage must not undo a revocation.
    if (ground.kind === 'revoked' && this.#operatorRevocationList?.lastGoodCopyIncludesAny(ground.ids))
      return revokedByOperatorRefusal(ground);
    const newest = cause instanceof UnusableList ? cause.newest.snapshot : undefined;
    const marked = newest && this.checkDependency(ground, newest);
    if (marked && marked.reason !== 'status_unavailable') return marked;
    const what =
      ground.kind === 'list'
        ? `${describeCredential(ground.parent)}'s status list ${quote(ground.entry.url)}`
        : "The operator's list of revoked credentials";
    const transient = !(cause instanceof NotConfirmed);
    return new Refusal('status_unavailable', `${what} cannot be used: ${getErrorMessage(cause).replace(/\.$/, '')}.`, {
      fix: transient
        ? 'Try again later. If this lasts, tell whoever publishes the list.'
        : "Ask the credential's issuer to correct the list, or for a new credential.",
      transient,
      cause,
    });
  }

  /** A list that is down must not hide what another one says, nor a suspension a revocation. */
  readonly mostSevere = (found: readonly Refusal[]): Refusal | undefined => {
    const certain = found.filter((refusal) => !isTransientError(refusal));
    const excused = (refusal: Refusal): boolean => isUnread(refusal) && this.#options.status === 'best-effort';
    const final = certain.filter(({ reason }) => reason !== 'credential_suspended');
    const mostSpecific = final.find(({ reason }) => reason !== 'status_unavailable') ?? final[0];
    return mostSpecific ?? certain[0] ?? found.find((refusal) => !excused(refusal));
  };

  #getStatusEntries({ credential }: ValidatedCredential): StatusEntry[] {
    return this.#options.status === 'off' ? [] : credential.status;
  }
}
