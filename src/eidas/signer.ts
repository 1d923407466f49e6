import type { KeyObject } from 'node:crypto';
import type { Refusal } from '../common/refusal.js';
import type { CertificationPath, TrustAnchor } from '../pki/paths.js';
import type { RevocationEvidenceCallback, RevocationVerdict } from '../pki/revocation.js';
import type { EidasCertificateType, TrustedList } from './lists/model.js';

/** The identity of a certificate's subject. */
export interface CertificateSubjectIdentity {
  commonName?: string;
  givenName?: string;
  surname?: string;
  organizationName?: string;
  organizationIdentifier?: string;
  country?: string;
  serialNumber?: string;
  person: boolean;
  /**
   * The policy or subject attribute that classifies the subject as a natural person. Set only if neither a personal
   * name nor an eIDAS statement does so.
   */
  personMark?: string;
  website: boolean;
  /** Set for a special-purpose certificate, whose key is not meant to sign on behalf of the subject. */
  purpose?: 'time-stamping' | 'OCSP signing' | 'code signing' | 'issuing certificates' | 'e-mail';
  /** Certificate policy OIDs. */
  policies: string[];
}

/** The source of trust in a certificate, and the certificate's eIDAS qualification. */
export interface TrustLevel {
  source: 'anchor' | 'eu-list';
  /**
   * True only if an EU trusted list confirms that the certificate is qualified. Always false under a pinned anchor,
   * whatever the certificate claims.
   */
  qualified: boolean;
  type?: EidasCertificateType;
  qscd: boolean;
  /** The country code of the trusted list that names the CA. */
  territory?: string;
}

/**
 * A valid certification path to a trust anchor, with the resulting trust level. Revocation has not been checked yet.
 */
export interface TrustedPath {
  path: CertificationPath<TrustAnchor>;
  level: TrustLevel;
  /** The certificate type that a trusted list assigns to the signer's certificate. */
  listedAs?: EidasCertificateType;
  /** The name of the CA's trust service on the trusted list. */
  service?: string;
  /** The trusted list that names the CA's trust service. */
  list?: TrustedList;
  /**
   * Set if the certificate's qualification is insufficient. This refusal is thrown only after the revocation check,
   * because revocation is reported first.
   */
  objection?: Refusal | undefined;
}

/**
 * A signer certificate that passed the checks in section 1 of docs/mandate.md. Times are milliseconds since the epoch.
 */
export interface TrustedSigner {
  publicKey: KeyObject;
  /** SHA-256 of the certificate, in lower-case hex. */
  fingerprint: string;
  identity: CertificateSubjectIdentity;
  level: TrustLevel;
  /** The display name of each certificate on the path, from the signer to the anchor. */
  path: string[];
  /** The earliest expiry time of any certificate on the path. */
  expiresAt: number;
  /** The outcome of the revocation check, with a human-readable explanation. */
  revocation: RevocationVerdict;
}

/**
 * Receives the certification path and the revocation documents used to validate a signer, whether they were fetched or
 * cached.
 */
export interface SignerEvidenceCollector {
  route(trustedPath: TrustedPath): void;
  document: RevocationEvidenceCallback;
}

export interface SignerTrust {
  /**
   * Returns the public key of a base64 DER certificate, so that a signature can be verified before the more expensive
   * chain validation.
   */
  getCertificateKey(certificate: string): KeyObject;
  /**
   * Validates a JOSE `x5c` chain that has the signer first and the other certificates in any order. Rejects with a
   * `Refusal`.
   */
  validateChain(x5c: readonly string[], at: number, evidence?: SignerEvidenceCollector): Promise<TrustedSigner>;
  /** Returns a validator that skips the revocation check, for callers that track certificate revocation themselves. */
  withoutRevocationCheck?(): SignerTrust;
}

/** Formats a certification path for a report: the certificate names from signer to anchor, and the source of trust. */
export function describeTrustedPath(names: string[], { source, territory }: TrustLevel): string {
  const trust = source === 'anchor' ? 'a pinned anchor' : `the trusted list of ${territory ?? 'the EU'}`;
  return `${names.join(', issued by ')}; trusted through ${trust}.`;
}
