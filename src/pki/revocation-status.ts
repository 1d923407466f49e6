import { isoTime, LEEWAY_SECONDS } from '../common/clock.js';
import type { Certificate } from './certificate.js';
import type { Crl } from './crl.js';
import type { TrustAnchor, CertificationPath } from './paths.js';

/** A signed statement on revocation, as it was used. */
export type RevocationDocument =
  { kind: 'crl'; crl: Crl } | { kind: 'ocsp'; url: string; request: Buffer; answer: Buffer; thisUpdate: number };

/** One certificate whose revocation status is wanted. */
export interface RevocationQuery {
  certificate: Certificate;
  issuer: Certificate;
  path: CertificationPath<TrustAnchor>;
  /** The time that is judged. */
  at: number;
  /** The present, which is later where the past is judged. */
  now: number;
  /** The certificates whose status waits for this one's, which signed what is said of them. */
  dependentCertificates: readonly Certificate[];
  /** Told of each document that the answer rests on. */
  onDocumentUsed?: ((document: RevocationDocument) => void) | undefined;
}

export type RevocationSource = 'OCSP' | 'CRL' | 'the word of the gateway';

export type RevocationStatus =
  // `byOtherKey`: only another key of the CA says so, which may not know of this key's certificates.
  | { kind: 'good'; source: RevocationSource; until: number; byOtherKey?: boolean }
  | { kind: 'revoked'; source: RevocationSource; revokedAt: number; reason: number }
  | { kind: 'exempt' }
  | { kind: 'unknown'; why: string[] };

export const unknownStatus = (...why: string[]): RevocationStatus => ({ kind: 'unknown', why });

/** CRLReason values that do not end a certificate for good (RFC 5280 §5.3.1). */
export const REASON_CERTIFICATE_HOLD = 6;
export const REASON_REMOVE_FROM_CRL = 8;

export const isFromTheFuture = (thisUpdate: number, { at, now }: RevocationQuery): boolean =>
  thisUpdate > Math.max(at, now) + LEEWAY_SECONDS * 1000;

/** Why a statement that holds from `thisUpdate` to `until` cannot clear the certificate, if it cannot. */
export function findFreshnessIssue(thisUpdate: number, until: number, inquiry: RevocationQuery): string | undefined {
  if (isFromTheFuture(thisUpdate, inquiry)) return `is dated ${isoTime(thisUpdate)}, which is in the future`;
  if (inquiry.at > until) return `has been out of date since ${isoTime(until)}`;
  // RFC 5280 §3.3: a CA may forget a certificate once it has expired.
  if (thisUpdate > inquiry.certificate.notAfter + LEEWAY_SECONDS * 1000) return 'dates from after it expired';
  return undefined;
}

/** Those whom the anchor's own source of trust lets speak for the issuer. */
export const getAnchorStatusSigners = ({ issuer, path: { anchor }, at }: RevocationQuery): Certificate[] =>
  issuer === anchor.certificate ? (anchor.getStatusSigners?.(at) ?? []) : [];
