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

export interface RevocationOptions extends RevocationFetcherOptions {
  mode: RevocationStrictness;
  /** The local CRLs: the same array until one changes. */
  crls: () => readonly Crl[];
  /** For judging a past act: may put another status in place of the one that the sources give. */
  overrideStatus?: (inquiry: RevocationQuery, status: RevocationStatus) => RevocationStatus;
}

/** Told of each document that a certificate's status rests on. */
export type RevocationEvidenceCallback = (certificate: Certificate, document: RevocationDocument) => void;

export interface RevocationVerdict {
  result: 'passed' | 'skipped' | 'warning';
  detail: string;
}

/** A verdict, and everything that it rests on. */
interface CachedRevocationVerdict {
  verdict: RevocationVerdict;
  at: number;
  now: number;
  until: number;
  crls: readonly Crl[];
  fetchCount: number;
}

type RevokedStatus = RevocationStatus & { kind: 'revoked' };
type CertificateWithStatus = { certificate: Certificate; status: RevocationStatus };

// Short, because the documents behind a verdict are refreshed only when they are asked for.
const VERDICT_CACHE_MS = 1000;
const CHECK_DISABLED_VERDICT: RevocationVerdict = {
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

function createRevokedRefusal(certificate: Certificate, { source, revokedAt, reason }: RevokedStatus): Refusal {
  const what = reason === REASON_CERTIFICATE_HOLD ? 'has been on hold since' : 'was revoked at';
  const why = CRL_REASON_LABELS[reason] ? ` (${CRL_REASON_LABELS[reason]})` : '';
  const by = source === 'CRL' ? 'a CRL' : 'its OCSP responder';
  return new CertificateRevokedRefusal(
    certificate,
    `Certificate ${certificate.label} ${what} ${isoTime(revokedAt)}${why}, says ${by}.`,
  );
}

/** A CRL may be days older than the responder's word. Only a hold can end, and OCSP is the first to know of that. */
function supersedesKnownRevocation(status: RevocationStatus, known: RevokedStatus): boolean {
  if (status.kind !== 'good') return status.kind === 'revoked';
  return status.source === known.source || (known.reason === REASON_CERTIFICATE_HOLD && status.source === 'OCSP');
}

function buildNotRevokedVerdict(findings: CertificateWithStatus[]): RevocationVerdict {
  if (findings.length === 0) return { result: 'skipped', detail: 'The certificate is itself an anchor.' };
  const parts = findings.map(({ certificate: { label }, status }) =>
    status.kind === 'good'
      ? `${label} is not revoked (${status.source})`
      : `${label} needs no check, by its extensions`,
  );
  return { result: 'passed', detail: `${parts.join('; ')}.` };
}

/** Checks every certificate on a path but the anchor. */
export class RevocationChecker {
  readonly #options: RevocationOptions;
  readonly #fetcher: RevocationFetcher;
  readonly #finder: RevocationStatusFinder;
  readonly #verdictCache = new WeakMap<CertificationPath<TrustAnchor>, CachedRevocationVerdict>();
  /** So that a later outage does not turn a revocation back into a doubt, or let an older source clear it. */
  readonly #knownRevocations = new LRUCache<string, RevokedStatus>({ max: 10_000 });

  constructor(options: RevocationOptions) {
    this.#options = options;
    this.#fetcher = new RevocationFetcher(options);
    this.#finder = new RevocationStatusFinder(options.crls, this.#fetcher, options.patient ?? false);
  }

  /** Rejects with `certificate_revoked`, or with `revocation_unavailable` where a status is required. */
  async check(
    path: CertificationPath<TrustAnchor>,
    at: number,
    witness?: RevocationEvidenceCallback,
  ): Promise<RevocationVerdict> {
    if (this.#options.mode === 'off') return CHECK_DISABLED_VERDICT;
    const now = this.#options.now();
    const crls = this.#options.crls();
    const { fetchCount } = this.#fetcher;
    // A remembered verdict does not know its documents, which would keep replaced CRLs in memory.
    const recent = witness ? undefined : this.#verdictCache.get(path);
    const unchanged = recent?.crls === crls && recent.fetchCount === fetchCount && at <= recent.until;
    if (unchanged && Math.abs(at - recent.at) < VERDICT_CACHE_MS && Math.abs(now - recent.now) < VERDICT_CACHE_MS) {
      return recent.verdict;
    }

    const inquiries = buildRevocationQueries(path, { at, now, dependentCertificates: [] });
    const findings = await Promise.all(
      inquiries.map((each) =>
        this.#checkCertificate({ ...each, onDocumentUsed: witness?.bind(undefined, each.certificate) }),
      ),
    );
    const verdict = this.#buildVerdict(findings);
    const until = Math.min(...findings.map(({ status }) => (status.kind === 'good' ? status.until : Infinity)));
    this.#verdictCache.set(path, { verdict, at, now, until, crls, fetchCount });
    return verdict;
  }

  async #checkCertificate(inquiry: RevocationQuery): Promise<CertificateWithStatus> {
    const { certificate, issuer } = inquiry;
    const key = `${issuer.subjectAndKeyHash} ${certificate.serialNumber}`;
    let status = await this.#finder.findStatus(inquiry);
    status = this.#options.overrideStatus?.(inquiry, status) ?? status;
    const known = this.#knownRevocations.get(key);
    if (known && !supersedesKnownRevocation(status, known)) status = known;
    if (status.kind === 'revoked') {
      this.#knownRevocations.set(key, status);
      throw createRevokedRefusal(certificate, status);
    }
    if (status.kind === 'good') this.#knownRevocations.delete(key);
    return { certificate, status };
  }

  #buildVerdict(findings: CertificateWithStatus[]): RevocationVerdict {
    for (const { certificate, status } of findings) {
      if (status.kind !== 'unknown') continue;
      const why = [...new Set(status.why)].join('; ') || 'no CRL covers it';
      const detail = `Whether certificate ${certificate.label} is revoked cannot be told: ${why}.`;
      if (this.#options.mode === 'best-effort') return { result: 'warning', detail };
      const fix = status.why.includes(NO_REVOCATION_URL_MESSAGE)
        ? "The operator can put the CA's current CRL in trust.crls or, for a test CA, set trust.revocation to best-effort."
        : "Try again later. If it lasts, the operator can put the CA's CRL in trust.crls.";
      throw new Refusal('revocation_unavailable', detail, { fix });
    }
    return buildNotRevokedVerdict(findings);
  }
}
