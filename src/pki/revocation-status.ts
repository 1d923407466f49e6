import { isoTime, CLOCK_SKEW_LEEWAY_SECONDS } from '../common/clock.js';
import type { Certificate } from './certificate.js';
import type { Crl } from './crl.js';
import type { TrustAnchor, CertificationPath } from './paths.js';

/** A CRL or OCSP response that was used to determine a certificate's status. */
export type RevocationDocument =
  { kind: 'crl'; crl: Crl } | { kind: 'ocsp'; url: string; request: Buffer; answer: Buffer; thisUpdate: number };

/** A request for the revocation status of one certificate on a path. */
export interface RevocationQuery {
  certificate: Certificate;
  issuer: Certificate;
  path: CertificationPath<TrustAnchor>;
  /** The time for which the certificate's status is wanted, in milliseconds since the epoch. */
  at: number;
  /** The current time. It is later than `at` when a past signature is being validated. */
  now: number;
  /**
   * The certificates whose revocation checks are waiting for this query, because the queried certificate signed their
   * CRL or OCSP response. Used to stop infinite recursion.
   */
  dependentCertificates: readonly Certificate[];
  /** Called with each CRL or OCSP response that the resulting status is based on. */
  onDocumentUsed?: ((document: RevocationDocument) => void) | undefined;
}

export type RevocationSource = 'OCSP' | 'CRL' | 'the word of the gateway';

export type RevocationStatus =
  // `byOtherKey` is true if the good status relies on a CRL signed with a different key of the same CA. Such a CRL may
  // not cover certificates issued with the original key.
  | { kind: 'good'; source: RevocationSource; until: number; byOtherKey?: boolean }
  | { kind: 'revoked'; source: RevocationSource; revokedAt: number; reason: number }
  | { kind: 'exempt' }
  | { kind: 'unknown'; why: string[] };

export const unknownRevocationStatus = (...why: string[]): RevocationStatus => ({ kind: 'unknown', why });

/** The two CRLReason codes that do not mean permanent revocation (RFC 5280 §5.3.1). */
export const REASON_CERTIFICATE_HOLD = 6;
export const REASON_REMOVE_FROM_CRL = 8;

export const isThisUpdateInFuture = (thisUpdate: number, { at, now }: RevocationQuery): boolean =>
  thisUpdate > Math.max(at, now) + CLOCK_SKEW_LEEWAY_SECONDS * 1000;

/**
 * Returns why a CRL or OCSP response that is valid from `thisUpdate` to `until` cannot prove the certificate good, or
 * undefined if it can.
 */
export function findCrlOrOcspDateProblem(
  thisUpdate: number,
  until: number,
  query: RevocationQuery,
): string | undefined {
  if (isThisUpdateInFuture(thisUpdate, query)) return `is dated ${isoTime(thisUpdate)}, which is in the future`;
  if (query.at > until) return `has been out of date since ${isoTime(until)}`;
  // RFC 5280 §3.3: a CA may drop an expired certificate from its CRL, so status data issued after the expiry proves
  // nothing.
  if (thisUpdate > query.certificate.notAfter + CLOCK_SKEW_LEEWAY_SECONDS * 1000) return 'dates from after it expired';
  return undefined;
}

/**
 * Returns the certificates that a trusted list authorises to sign OCSP responses and CRLs for the issuer. Empty unless
 * the issuer is the trust anchor.
 */
export const getListedOcspAndCrlSigners = ({ issuer, path: { anchor }, at }: RevocationQuery): Certificate[] =>
  issuer === anchor.certificate ? (anchor.getStatusSigners?.(at) ?? []) : [];
