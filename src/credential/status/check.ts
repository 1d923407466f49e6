// Checks whether a credential or one of its parent credentials is revoked or suspended. See docs/mandate.md.
import { Refusal } from '../../common/refusal.js';
import { getErrorMessage, quoteUntrustedValue } from '../../common/text.js';
import {
  shortJsonDigest,
  type StatusDependency,
  type ExtractByKind,
  type StatusDependencyWithSource,
  type StatusSource,
  type StatusSnapshot,
} from '../dependencies/model.js';
import type { CredentialValidatedExceptStatus } from '../validated-credential.js';
import { OperatorIdList } from '../operator-lists/operator-list.js';
import { REVOKED_CREDENTIALS_LIST_FORMAT } from '../operator-lists/formats.js';
import type { CredentialVerifierDeps, CredentialTrustOptions } from '../options.js';
import type { StatusEntry } from '../read/status-entries.js';
import type { CheckReport } from '../check-report.js';
import type { EvidenceCollector } from '../verdict.js';
import { StatusListCache } from './list-cache.js';
import { readCredentialStatusFromList } from './entry-status.js';
import { isRollbackWithUnreadableNewerList, UnusableList } from './errors.js';
import { NotConfirmed } from './bits.js';

type RevocationSourceKind = 'list' | 'revoked';
type IssuerOrOperatorListDependency = ExtractByKind<StatusDependency, RevocationSourceKind>;

const getCredentialOrParentLabel = (parent: boolean | undefined): string =>
  parent ? 'The parent credential' : 'The credential';

const createRevokedRefusal = (message: string): Refusal =>
  new Refusal('credential_revoked', message, { fix: 'Ask the organisation for a new credential.' });

const createRevokedByOperatorRefusal = ({ parent, ids }: { parent?: boolean; ids: string[] }): Refusal =>
  createRevokedRefusal(
    `${getCredentialOrParentLabel(parent)} ${quoteUntrustedValue(ids[0])} is in trust.revokedCredentials.`,
  );

/** True if a status list could not be read, which `best-effort` tolerates. A readable list that lacks the entry is not tolerated. */
const isStatusListOutage = ({ reason, cause }: Refusal): boolean =>
  reason === 'status_unavailable' && !(cause instanceof NotConfirmed) && !isRollbackWithUnreadableNewerList(cause);

const isTransientStatusRefusal = (refusal: Refusal): boolean => refusal.transient || isStatusListOutage(refusal);

const listCredentialAndParents = (
  validated: CredentialValidatedExceptStatus,
): [CredentialValidatedExceptStatus, true?][] => [
  [validated],
  ...validated.parents.map((parent): [CredentialValidatedExceptStatus, true] => [parent, true]),
];

export class CredentialStatusChecker {
  readonly #options: CredentialTrustOptions;
  readonly #statusLists: StatusListCache;
  readonly #shouldSkipListOmittedByReceipt: CredentialVerifierDeps['shouldSkipStatusList'];
  readonly #operatorRevocationList: OperatorIdList | undefined;
  readonly #digestByRevokedIdSet = new WeakMap<ReadonlySet<string>, string>();

  constructor(options: CredentialTrustOptions, deps: CredentialVerifierDeps) {
    const { revokedCredentials } = options;
    this.#options = options;
    this.#shouldSkipListOmittedByReceipt = deps.shouldSkipStatusList;
    this.#statusLists = new StatusListCache(options, deps);
    this.#operatorRevocationList =
      revokedCredentials && new OperatorIdList(revokedCredentials, REVOKED_CREDENTIALS_LIST_FORMAT, options, deps);
  }

  async check(
    report: CheckReport,
    validated: CredentialValidatedExceptStatus,
    at: number,
    evidence?: EvidenceCollector,
  ): Promise<void> {
    const dependencies = this.listDependencies(validated);
    const toCheck = dependencies.filter(
      ({ source }) => source.kind !== 'list' || !this.#shouldSkipListOmittedByReceipt?.(source),
    );
    const checks = toCheck.map(({ dependency, source }) =>
      this.fetchSnapshot(source, at, evidence).then(
        (snapshot) => this.checkDependency(dependency, snapshot),
        (cause: unknown) => this.toTransientError(dependency, cause),
      ),
    );
    const refusals = [...this.listUnsupportedEntryRefusals(validated), ...(await Promise.all(checks))].filter(
      (refusal) => refusal !== undefined,
    );
    const refusal = this.mostSevere(refusals);
    if (refusal) throw refusal;
    if (refusals[0]) return report.end('warning', refusals[0].message);
    if (toCheck.length < dependencies.length) {
      return report.end('warning', 'A status list is not at hand, and was not read.');
    }
    if (checks.length > 0) {
      // All documents of the operator's revocation list count as one list for the credential, and as one for its parents.
      const lists = new Set(
        toCheck.map(({ dependency }) => (dependency.kind === 'list' ? dependency : dependency.parent)),
      );
      return report.end('passed', `Not revoked or suspended in ${lists.size === 1 ? 'its list' : 'any list'}.`);
    }
    report.end('skipped', this.#options.status === 'off' ? 'trust.status is off.' : 'No status entry is stated.');
  }

  listDependencies(validated: CredentialValidatedExceptStatus): StatusDependencyWithSource<RevocationSourceKind>[] {
    return listCredentialAndParents(validated).flatMap(([current, parent]) => {
      const { issuer, signer, credential } = current;
      const issuerLists = this.#getStatusEntries(current).flatMap(
        (entry): StatusDependencyWithSource<RevocationSourceKind>[] => {
          if (entry.kind === 'unknown') return [];
          const source = { kind: 'list' as const, format: entry.kind, url: entry.url, issuer };
          const fields = { parent, entry, issuer, signer: signer.fingerprint };
          return [{ source, dependency: { kind: source.kind, source: shortJsonDigest(source), ...fields } }];
        },
      );
      // The operator's revocation list is configured explicitly, so it applies even if `trust.status` is off.
      const operatorLists = Array.from(
        { length: this.#operatorRevocationList?.partCount ?? 0 },
        (_, part): StatusDependencyWithSource<RevocationSourceKind> => {
          const source = { kind: 'revoked' as const, part };
          return {
            source,
            dependency: { kind: source.kind, source: shortJsonDigest(source), parent, ids: credential.ids },
          };
        },
      );
      return [...issuerLists, ...operatorLists];
    });
  }

  async checkOperatorRevocations(ids: string[]): Promise<Refusal | undefined> {
    return (await this.#operatorRevocationList?.includesAny(ids).catch(() => false))
      ? createRevokedByOperatorRefusal({ ids })
      : undefined;
  }

  /** Returns a refusal for each status entry of an unsupported type. These refusals are permanent and need no polling. */
  listUnsupportedEntryRefusals(validated: CredentialValidatedExceptStatus): Refusal[] {
    const fix = 'Have it issued with a Bitstring Status List or Token Status List entry.';
    return listCredentialAndParents(validated).flatMap(([current, parent]) =>
      this.#getStatusEntries(current).flatMap((entry) => {
        if (entry.kind !== 'unknown') return [];
        const message = `${getCredentialOrParentLabel(parent)} has a status entry that is not understood: ${entry.issue}.`;
        return [new Refusal('status_unavailable', message, { fix, transient: false })];
      }),
    );
  }

  async fetchSnapshot(
    source: ExtractByKind<StatusSource, RevocationSourceKind>,
    at: number,
    evidence?: EvidenceCollector,
  ): Promise<StatusSnapshot> {
    if (source.kind === 'list') return this.#statusLists.getSnapshot(source, at, evidence);
    const ids = (await this.#operatorRevocationList?.getPartIds(source.part)) ?? new Set<string>();
    let version = this.#digestByRevokedIdSet.get(ids);
    if (version === undefined) this.#digestByRevokedIdSet.set(ids, (version = shortJsonDigest([...ids])));
    return { kind: 'revoked', version, ids };
  }

  checkDependency(dependency: IssuerOrOperatorListDependency, snapshot: StatusSnapshot): Refusal | undefined {
    const subject = getCredentialOrParentLabel(dependency.parent);
    if (dependency.kind === 'revoked' && snapshot.kind === 'revoked') {
      if (!dependency.ids.some((id) => snapshot.ids.has(REVOKED_CREDENTIALS_LIST_FORMAT.normalizeId(id)))) {
        return undefined;
      }
      return createRevokedByOperatorRefusal(dependency);
    }
    try {
      if (dependency.kind !== 'list' || snapshot.kind !== 'list') throw new Error('it is of another kind');
      const status = readCredentialStatusFromList(dependency, snapshot, this.#options);
      if (status === undefined) return undefined;
      const list = quoteUntrustedValue(dependency.entry.url);
      if (status === 'revocation') return createRevokedRefusal(`${subject} is revoked in the status list ${list}.`);
      return new Refusal('credential_suspended', `${subject} is suspended in the status list ${list}.`, {
        fix: 'Ask its issuer to lift the suspension.',
      });
    } catch (cause) {
      return this.toTransientError(dependency, cause);
    }
  }

  toTransientError(dependency: IssuerOrOperatorListDependency, cause: unknown): Refusal {
    // While a list is unavailable, a revocation in its last known copy still applies.
    if (dependency.kind === 'revoked' && this.#operatorRevocationList?.lastGoodCopyIncludesAny(dependency.ids)) {
      return createRevokedByOperatorRefusal(dependency);
    }
    const newest = cause instanceof UnusableList ? cause.newest.snapshot : undefined;
    const knownRefusal = newest && this.checkDependency(dependency, newest);
    if (knownRefusal && knownRefusal.reason !== 'status_unavailable') return knownRefusal;
    const listName =
      dependency.kind === 'list'
        ? `${getCredentialOrParentLabel(dependency.parent)}'s status list ${quoteUntrustedValue(dependency.entry.url)}`
        : "The operator's list of revoked credentials";
    const transient = !(cause instanceof NotConfirmed);
    return new Refusal(
      'status_unavailable',
      `${listName} cannot be used: ${getErrorMessage(cause).replace(/\.$/, '')}.`,
      {
        fix: transient
          ? 'Try again later. If this lasts, tell whoever publishes the list.'
          : "Ask the credential's issuer to correct the list, or for a new credential.",
        transient,
        cause,
      },
    );
  }

  /** Picks the refusal to report: a permanent refusal before a suspension, and a suspension before an unavailable list. */
  readonly mostSevere = (refusals: readonly Refusal[]): Refusal | undefined => {
    const definite = refusals.filter((refusal) => !isTransientStatusRefusal(refusal));
    const isTolerated = (refusal: Refusal): boolean =>
      isStatusListOutage(refusal) && this.#options.status === 'best-effort';
    const permanent = definite.filter(({ reason }) => reason !== 'credential_suspended');
    const mostSpecific = permanent.find(({ reason }) => reason !== 'status_unavailable') ?? permanent[0];
    return mostSpecific ?? definite[0] ?? refusals.find((refusal) => !isTolerated(refusal));
  };

  #getStatusEntries({ credential }: CredentialValidatedExceptStatus): StatusEntry[] {
    return this.#options.status === 'off' ? [] : credential.status;
  }
}
