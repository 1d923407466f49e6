import { LRUCache } from 'lru-cache';
import { isoTime } from '../common/clock.js';
import { Refusal, type Strictness } from '../common/refusal.js';
import type { Certificate } from './certificate.js';
import type { Crl } from './crl.js';
import type { Anchor, Path } from './paths.js';
import { StatusDocuments, type DocumentOptions } from './revocation-fetcher.js';
import { inquiriesOn, NO_SOURCE, StatusFinder } from './revocation-status-finder.js';
import { ON_HOLD, type Inquiry, type Status, type StatusDocument } from './revocation-status.js';

export interface RevocationOptions extends DocumentOptions {
  mode: Strictness;
  /** The local CRLs: the same array until one changes. */
  crls: () => readonly Crl[];
  /** For judging a past act: may put another status in place of the one that the sources give. */
  amend?: (inquiry: Inquiry, status: Status) => Status;
}

/** Told of each document that a certificate's status rests on. */
export type DocumentWitness = (certificate: Certificate, document: StatusDocument) => void;

export interface RevocationVerdict {
  result: 'passed' | 'skipped' | 'warning';
  detail: string;
}

/** A verdict, and everything that it rests on. */
interface Recent {
  verdict: RevocationVerdict;
  at: number;
  now: number;
  until: number;
  crls: readonly Crl[];
  arrivals: number;
}

type Revocation = Status & { kind: 'revoked' };
type Finding = { certificate: Certificate; status: Status };

// Short, because the documents behind a verdict are refreshed only when they are asked for.
const RECENT_MS = 1000;
const OFF: RevocationVerdict = { result: 'skipped', detail: 'Not checked, because trust.revocation is off.' };
const REASONS = [
  ...['', 'key compromise', 'CA compromise', 'affiliation changed', 'superseded', 'cessation of operation'],
  ...['', '', '', 'privilege withdrawn', 'attribute authority compromise'],
];

export class Revoked extends Refusal {
  constructor(
    readonly certificate: Certificate,
    message: string,
  ) {
    super('certificate_revoked', message, {
      fix: 'Have the credential signed again with a certificate that is in force.',
    });
  }
}

function revoked(certificate: Certificate, { source, revokedAt, reason }: Revocation): Refusal {
  const what = reason === ON_HOLD ? 'has been on hold since' : 'was revoked at';
  const why = REASONS[reason] ? ` (${REASONS[reason]})` : '';
  const by = source === 'CRL' ? 'a CRL' : 'its OCSP responder';
  return new Revoked(certificate, `Certificate ${certificate.label} ${what} ${isoTime(revokedAt)}${why}, says ${by}.`);
}

/** A CRL may be days older than the responder's word. Only a hold can end, and OCSP is the first to know of that. */
function supersedes(status: Status, known: Revocation): boolean {
  if (status.kind !== 'good') return status.kind === 'revoked';
  return status.source === known.source || (known.reason === ON_HOLD && status.source === 'OCSP');
}

function cleared(findings: Finding[]): RevocationVerdict {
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
  readonly #documents: StatusDocuments;
  readonly #finder: StatusFinder;
  readonly #recent = new WeakMap<Path<Anchor>, Recent>();
  /** So that a later outage does not turn a revocation back into a doubt, or let an older source clear it. */
  readonly #revoked = new LRUCache<string, Revocation>({ max: 10_000 });

  constructor(options: RevocationOptions) {
    this.#options = options;
    this.#documents = new StatusDocuments(options);
    this.#finder = new StatusFinder(options.crls, this.#documents, options.patient ?? false);
  }

  /** Rejects with `certificate_revoked`, or with `revocation_unavailable` where a status is required. */
  async check(path: Path<Anchor>, at: number, witness?: DocumentWitness): Promise<RevocationVerdict> {
    if (this.#options.mode === 'off') return OFF;
    const now = this.#options.now();
    const crls = this.#options.crls();
    const { arrivals } = this.#documents;
    // A remembered verdict does not know its documents, which would keep replaced CRLs in memory.
    const recent = witness ? undefined : this.#recent.get(path);
    const unchanged = recent?.crls === crls && recent.arrivals === arrivals && at <= recent.until;
    if (unchanged && Math.abs(at - recent.at) < RECENT_MS && Math.abs(now - recent.now) < RECENT_MS) {
      return recent.verdict;
    }

    const inquiries = inquiriesOn(path, { at, now, waiting: [] });
    const findings = await Promise.all(
      inquiries.map((each) => this.#find({ ...each, uses: witness?.bind(undefined, each.certificate) })),
    );
    const verdict = this.#verdictOn(findings);
    const until = Math.min(...findings.map(({ status }) => (status.kind === 'good' ? status.until : Infinity)));
    this.#recent.set(path, { verdict, at, now, until, crls, arrivals });
    return verdict;
  }

  async #find(inquiry: Inquiry): Promise<Finding> {
    const { certificate, issuer } = inquiry;
    const key = `${issuer.holderId} ${certificate.serialNumber}`;
    let status = await this.#finder.statusOf(inquiry);
    status = this.#options.amend?.(inquiry, status) ?? status;
    const known = this.#revoked.get(key);
    if (known && !supersedes(status, known)) status = known;
    if (status.kind === 'revoked') {
      this.#revoked.set(key, status);
      throw revoked(certificate, status);
    }
    if (status.kind === 'good') this.#revoked.delete(key);
    return { certificate, status };
  }

  #verdictOn(findings: Finding[]): RevocationVerdict {
    for (const { certificate, status } of findings) {
      if (status.kind !== 'unknown') continue;
      const why = [...new Set(status.why)].join('; ') || 'no CRL covers it';
      const detail = `Whether certificate ${certificate.label} is revoked cannot be told: ${why}.`;
      if (this.#options.mode === 'best-effort') return { result: 'warning', detail };
      const fix = status.why.includes(NO_SOURCE)
        ? "The operator can put the CA's current CRL in trust.crls or, for a test CA, set trust.revocation to best-effort."
        : "Try again later. If it lasts, the operator can put the CA's CRL in trust.crls.";
      throw new Refusal('revocation_unavailable', detail, { fix });
    }
    return cleared(findings);
  }
}
