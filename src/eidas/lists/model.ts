import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';

/** The territory code of the European Commission's list of trusted lists. */
export const EU_TERRITORY = 'EU';

export type EidasCertificateType = 'signature' | 'seal' | 'website';

/**
 * A condition that selects the certificates to which a trusted list's qualifier applies (ETSI TS 119 612 §5.5.9.2.2).
 */
export type QualifierCriterion =
  | { kind: 'all' | 'atLeastOne' | 'none'; criteria: QualifierCriterion[] }
  | { kind: 'keyUsage'; set: string[]; clear: string[] }
  | { kind: 'policies' | 'extendedKeyUsage' | 'subjectAttributes'; oids: string[] };

/**
 * A trust service's status and qualifiers from the time `since` onwards. ETSI URIs are shortened to their last path
 * segment.
 */
export interface TrustServiceStatusEntry {
  since: number;
  /**
   * The service status, such as `granted`. The value is `unreadable` if the entry could not be parsed, and `other` if
   * the service had a different type at that time.
   */
  status: string;
  purposes: EidasCertificateType[];
  rules: { qualifiers: string[]; criterion: QualifierCriterion }[];
}

export interface TrustService {
  name: string;
  /** The index of the service's provider within the trusted list. */
  provider: number;
  /** The service's certificates as base64 DER, each with the `comparisonKey` of its subject name. */
  certificates: { der: string; subject: string }[];
  /** The service's current status entry, followed by its historical entries. */
  entries: TrustServiceStatusEntry[];
}

/**
 * An entry in the list of trusted lists: a national list's URL, and the fingerprints of the certificates that may sign
 * that list.
 */
export interface TrustedListPointer {
  territory: string;
  url: string;
  signers: string[];
}

/** The signed content of a trusted list, as plain JSON data. Times are milliseconds since the epoch. */
export interface TrustedList {
  /** The SHA-256 of the trusted list's XML file, in hex. */
  digest: string;
  /** The SHA-256 fingerprint of the certificate that signed the trusted list. */
  signer: string;
  territory: string;
  sequence: number;
  issuedAt: number;
  /** When the next edition of the trusted list is due. Null if the list is closed, that is, no longer maintained. */
  nextUpdate: number | null;
  /** The `SchemeInformationURI` values. Like `pointers`, this array is filled only for the EU list of trusted lists. */
  notices: string[];
  pointers: TrustedListPointer[];
  /**
   * The trust services that issue, or once issued, qualified certificates. Only these services can be trust anchors.
   */
  services: TrustService[];
  /** The trust services that sign OCSP responses or CRLs for their provider's qualified certificates. */
  statusServices: TrustService[];
  /** The number of trust services with a certificate or status entry that could not be parsed. */
  unreadable: number;
}

/**
 * Verifies a trusted list's XML signature and parses the list. The caller must decide whether the signer is trusted.
 */
export type TrustedListParser = (bytes: Buffer) => Promise<TrustedList>;

export const sha256Hex = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

const HASH_CHUNK_BYTES = 128 * 1024;

/**
 * Computes a hex SHA-256 in chunks, yielding to the event loop between chunks, because thirty large trusted lists can
 * arrive at once.
 */
export async function sha256HexInChunks(bytes: Uint8Array): Promise<string> {
  const hash = createHash('sha256');
  for (let offset = 0; offset < bytes.length; offset += HASH_CHUNK_BYTES) {
    hash.update(bytes.subarray(offset, offset + HASH_CHUNK_BYTES));
    await setImmediate();
  }
  return hash.digest('hex');
}

/** Throws if a trusted list is older than the copy that it would replace, which prevents rollback. */
export function assertNoTrustedListRollback(list: TrustedList, previous: TrustedList | undefined): void {
  if (!previous) return;
  if (list.sequence < previous.sequence) {
    throw new Error(`its sequence number fell from ${previous.sequence} to ${list.sequence}`);
  }
  if (list.sequence === previous.sequence && list.issuedAt < previous.issuedAt) {
    throw new Error(`it is an earlier issue of sequence number ${previous.sequence}`);
  }
}

/**
 * Converts a certificate's ISO 3166 country code to a trusted list territory. The lists use EL for Greece and UK for
 * the United Kingdom.
 */
export function toTrustedListTerritory(country: string): string {
  const code = country.toUpperCase();
  return code === 'GR' ? 'EL' : code === 'GB' ? 'UK' : code;
}
