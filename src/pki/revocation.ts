import { LRUCache } from 'lru-cache';
import { isoTime } from '../common/clock.js';
import { Refusal, type RevocationStrictness } from '../common/refusal.js';
import type { Certificate } from './certificate.js';
import type { Crl } from './crl.js';
import type { TrustAnchor, CertificationPath } from './paths.js';
import { RevocationFetcher, type RevocationFetcherOptions } from './revocation-fetcher.js';
import {
  buildRevocationQueries,
  NO_REVOCATION_URL_MESSAGE,
  RevocationStatusFinder,
} from './revocation-status-finder.js';
import {
  REASON_CERTIFICATE_HOLD,
  type RevocationQuery,
  type RevocationStatus,
  type RevocationDocument,
} from './revocation-status.js';

export interface RevocationCheckerOptions extends RevocationFetcherOptions {
  mode: RevocationStrictness;
  /** Returns the CRLs from local files. The same array instance is returned until a file changes. */
  crls: () => readonly Crl[];
  /** A hook that may replace the status obtained from OCSP or CRLs. Used when validating a past signature. */
  overrideStatus?: (query: RevocationQuery, status: RevocationStatus) => RevocationStatus;
}

/** Called with each CRL or OCSP response that a certificate's revocation status is based on. */
export type RevocationEvidenceCallback = (certificate: Certificate, document: RevocationDocument) => void;

export interface RevocationVerdict {
  result: 'passed' | 'skipped' | 'warning';
  detail: string;
}

/** A cached revocation verdict, with the inputs that must be unchanged for the verdict to be reused. */
interface CachedRevocationVerdict {
  verdict: RevocationVerdict;
  at: number;
  now: number;
  until: number;
  crls: readonly Crl[];
  fetchCount: number;
}

type RevokedStatus = RevocationStatus & { kind: 'revoked' };
type CertificateWithRevocationStatus = { certificate: Certificate; status: RevocationStatus };

// Revocation verdicts are cached only briefly, because the underlying CRLs and OCSP responses are refreshed only when
// they are read.
const REVOCATION_VERDICT_CACHE_MS = 1000;
const REVOCATION_CHECK_OFF_VERDICT: RevocationVerdict = {
  result: 'skipped',
  detail: 'Not checked, because trust.revocation is off.',
};
const CRL_REASON_LABELS = [
  ...['', 'key compromise', 'CA compromise', 'affiliation changed', 'superseded', 'cessation of operation'],
  ...['', '', '', 'privilege withdrawn', 'attribute authority compromise'],
];

export class CertificateRevokedRefusal extends Refusal {
  constructor(
    readonly certificate: Certificate,
    message: string,
  ) {
    super('certificate_revoked', message, {
      fix: 'Have the credential signed again with a certificate that is in force.',
    });
  }
}

function createCertificateRevokedRefusal(
  certificate: Certificate,
  { source, revokedAt, reason }: RevokedStatus,
): Refusal {
  const revocationText = reason === REASON_CERTIFICATE_HOLD ? 'has been on hold since' : 'was revoked at';
  const reasonText = CRL_REASON_LABELS[reason] ? ` (${CRL_REASON_LABELS[reason]})` : '';
  const sourceText = source === 'CRL' ? 'a CRL' : 'its OCSP responder';
  return new CertificateRevokedRefusal(
    certificate,
    `Certificate ${certificate.label} ${revocationText} ${isoTime(revokedAt)}${reasonText}, says ${sourceText}.`,
  );
}

/**
 * True if a new status replaces a remembered revocation. A good status must come from the same kind of source, because
 * a CRL may be days behind OCSP. The exception is certificateHold, which a good OCSP response always lifts.
 */
function supersedesKnownRevocation(status: RevocationStatus, knownRevocation: RevokedStatus): boolean {
  if (status.kind !== 'good') return status.kind === 'revoked';
  return (
    status.source === knownRevocation.source ||
    (knownRevocation.reason === REASON_CERTIFICATE_HOLD && status.source === 'OCSP')
  );
}

function buildNotRevokedVerdict(statuses: CertificateWithRevocationStatus[]): RevocationVerdict {
  if (statuses.length === 0) return { result: 'skipped', detail: 'The certificate is itself an anchor.' };
  const descriptions = statuses.map(({ certificate: { label }, status }) =>
    status.kind === 'good'
      ? `${label} is not revoked (${status.source})`
      : `${label} needs no check, by its extensions`,
  );
  return { result: 'passed', detail: `${descriptions.join('; ')}.` };
}

/** Checks the revocation status of every certificate on a path, except the trust anchor. */
export class RevocationChecker {
  readonly #options: RevocationCheckerOptions;
  readonly #fetcher: RevocationFetcher;
  readonly #statusFinder: RevocationStatusFinder;
  readonly #verdictCache = new WeakMap<CertificationPath<TrustAnchor>, CachedRevocationVerdict>();
  /**
   * Revocations seen earlier. They are remembered so that neither an outage nor an out-of-date source makes a revoked
   * certificate acceptable again.
   */
  readonly #knownRevocations = new LRUCache<string, RevokedStatus>({ max: 10_000 });

  constructor(options: RevocationCheckerOptions) {
    this.#options = options;
    this.#fetcher = new RevocationFetcher(options);
    this.#statusFinder = new RevocationStatusFinder(options.crls, this.#fetcher, options.patient ?? false);
  }

  /**
   * Rejects with `certificate_revoked` if a certificate is revoked, or with `revocation_unavailable` if a status is
   * required but cannot be obtained.
   */
  async check(
    path: CertificationPath<TrustAnchor>,
    at: number,
    onEvidence?: RevocationEvidenceCallback,
  ): Promise<RevocationVerdict> {
    if (this.#options.mode === 'off') return REVOCATION_CHECK_OFF_VERDICT;
    const now = this.#options.now();
    const crls = this.#options.crls();
    const { fetchCount } = this.#fetcher;
    // Bypass the verdict cache when the caller collects evidence. Cached verdicts do not reference their CRLs, because
    // that would keep replaced CRLs in memory.
    const cached = onEvidence ? undefined : this.#verdictCache.get(path);
    const unchanged = cached?.crls === crls && cached.fetchCount === fetchCount && at <= cached.until;
    if (
      unchanged &&
      Math.abs(at - cached.at) < REVOCATION_VERDICT_CACHE_MS &&
      Math.abs(now - cached.now) < REVOCATION_VERDICT_CACHE_MS
    ) {
      return cached.verdict;
    }

    const queries = buildRevocationQueries(path, { at, now, dependentCertificates: [] });
    const statuses = await Promise.all(
      queries.map((query) =>
        this.#getStatusOrThrowIfRevoked({ ...query, onDocumentUsed: onEvidence?.bind(undefined, query.certificate) }),
      ),
    );
    const verdict = this.#buildVerdictOrRefuseUnknown(statuses);
    const until = Math.min(...statuses.map(({ status }) => (status.kind === 'good' ? status.until : Infinity)));
    this.#verdictCache.set(path, { verdict, at, now, until, crls, fetchCount });
    return verdict;
  }

  async #getStatusOrThrowIfRevoked(query: RevocationQuery): Promise<CertificateWithRevocationStatus> {
    const { certificate, issuer } = query;
    const key = `${issuer.subjectAndKeyHash} ${certificate.serialNumber}`;
    let status = await this.#statusFinder.findStatus(query);
    status = this.#options.overrideStatus?.(query, status) ?? status;
    const knownRevocation = this.#knownRevocations.get(key);
    if (knownRevocation && !supersedesKnownRevocation(status, knownRevocation)) status = knownRevocation;
    if (status.kind === 'revoked') {
      this.#knownRevocations.set(key, status);
      throw createCertificateRevokedRefusal(certificate, status);
    }
    if (status.kind === 'good') this.#knownRevocations.delete(key);
    return { certificate, status };
  }

  #buildVerdictOrRefuseUnknown(statuses: CertificateWithRevocationStatus[]): RevocationVerdict {
    for (const { certificate, status } of statuses) {
      if (status.kind !== 'unknown') continue;
      const issues = [...new Set(status.why)].join('; ') || 'no CRL covers it';
      const detail = `Whether certificate ${certificate.label} is revoked cannot be told: ${issues}.`;
      if (this.#options.mode === 'best-effort') return { result: 'warning', detail };
      const fix = status.why.includes(NO_REVOCATION_URL_MESSAGE)
        ? "The operator can put the CA's current CRL in trust.crls or, for a test CA, set trust.revocation to best-effort."
        : "Try again later. If it lasts, the operator can put the CA's CRL in trust.crls.";
      throw new Refusal('revocation_unavailable', detail, { fix });
    }
    return buildNotRevokedVerdict(statuses);
  }
}
