import type { KeyObject } from 'node:crypto';
import type { Refusal } from '../common/refusal.js';
import type { CertificationPath, TrustAnchor } from '../pki/paths.js';
import type { RevocationEvidenceCallback, RevocationVerdict } from '../pki/revocation.js';
import type { CertificateType, TrustedList } from './lists/model.js';

/** Whom a certificate names. */
export interface CertificateIdentity {
  commonName?: string;
  givenName?: string;
  surname?: string;
  organizationName?: string;
  organizationIdentifier?: string;
  country?: string;
  serialNumber?: string;
  person: boolean;
  /** Why it counts as a person's, where neither a name nor an eIDAS statement shows that. */
  personMark?: string;
  website: boolean;
  /** The purpose that the key is kept for, if it is not to sign in its bearer's name. */
  purpose?: 'time-stamping' | 'OCSP signing' | 'code signing' | 'issuing certificates' | 'e-mail';
  /** Certificate policy OIDs. */
  policies: string[];
}

/** How far the certificate is trusted, and by what. */
export interface TrustLevel {
  source: 'anchor' | 'eu-list';
  /** Only a trusted list can vouch for this: under a pinned anchor it is false, whatever the certificate claims. */
  qualified: boolean;
  type?: CertificateType;
  qscd: boolean;
  /** The country of the list. */
  territory?: string;
}

/** A valid path to something that is trusted, and the level that it gives. Revocation is still to be checked. */
export interface TrustedPath {
  path: CertificationPath<TrustAnchor>;
  level: TrustLevel;
  /** The type that a trusted list gives the signer's certificate. */
  listedAs?: CertificateType;
  /** The listed service's name. */
  service?: string;
  /** The list that names it. */
  list?: TrustedList;
  /** Why the level is not enough. It is held back, because a revocation is the earlier reason. */
  qualificationRefusal?: Refusal | undefined;
}

/** A certificate that passed section 1 of docs/mandate.md. Times are milliseconds since the epoch. */
export interface TrustedSigner {
  publicKey: KeyObject;
  /** SHA-256 of the certificate, in lower-case hex. */
  fingerprint: string;
  identity: CertificateIdentity;
  level: TrustLevel;
  /** A name for each certificate on the path, from the signer to the anchor. */
  path: string[];
  /** The earliest end of validity on the path. */
  expiresAt: number;
  /** What is known of revocation, in words. */
  revocation: RevocationVerdict;
}

/** Told what the trust in a signer rests on, whether that was fetched or cached. */
export interface SignerEvidenceCollector {
  route(route: TrustedPath): void;
  document: RevocationEvidenceCallback;
}

export interface SignerTrust {
  /** The key of a certificate in base64 DER, so that a signature can be checked before any costlier step. */
  getCertificateKey(certificate: string): KeyObject;
  /** Judges a JOSE `x5c`: the signer first, the others in any order. Rejects with a `Refusal`. */
  validateChain(x5c: readonly string[], at: number, witness?: SignerEvidenceCollector): Promise<TrustedSigner>;
  /** The same without asking whether a certificate is revoked, for a caller that learns that by itself. */
  withoutRevocationCheck?(): SignerTrust;
}

/** For a report: the names from the signer's up to the anchor's, and why that is trusted. */
export function describeTrustedPath(names: string[], { source, territory }: TrustLevel): string {
  const trust = source === 'anchor' ? 'a pinned anchor' : `the trusted list of ${territory ?? 'the EU'}`;
  return `${names.join(', issued by ')}; trusted through ${trust}.`;
}
