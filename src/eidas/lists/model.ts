import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';

/** The territory of the Commission's list of lists. */
export const EU_TERRITORY = 'EU';

export type CertificateType = 'signature' | 'seal' | 'website';

/** Which certificates a qualifier is about: TS 119 612 §5.5.9.2.2. */
export type QualifierCriterion =
  | { kind: 'all' | 'atLeastOne' | 'none'; criteria: QualifierCriterion[] }
  | { kind: 'keyUsage'; set: string[]; clear: string[] }
  | { kind: 'policies' | 'extendedKeyUsage' | 'subjectAttributes'; oids: string[] };

/** What a list says of a service from one time on. URIs are cut down to their last segment. */
export interface ServiceStatusEntry {
  since: number;
  /** `unreadable` where the entry could not be understood, and `other` where the service was of another type then. */
  status: string;
  purposes: CertificateType[];
  rules: { qualifiers: string[]; criterion: QualifierCriterion }[];
}

export interface TrustService {
  name: string;
  /** The provider's position in the list. */
  provider: number;
  /** In base64, each with its subject in the form in which names are compared. */
  certificates: { der: string; subject: string }[];
  /** The current entry, then the history. */
  entries: ServiceStatusEntry[];
}

/** Where the list of lists says that a list is, and the fingerprints of those who may sign it. */
export interface TrustedListPointer {
  territory: string;
  url: string;
  signers: string[];
}

/** The signed content of a list, as plain JSON. Times are milliseconds since the epoch. */
export interface TrustedList {
  /** SHA-256 of the file. */
  digest: string;
  /** The fingerprint of the certificate that signed it. */
  signer: string;
  territory: string;
  sequence: number;
  issuedAt: number;
  /** Null in a closed list. */
  nextUpdate: number | null;
  /** `SchemeInformationURI` and the pointers. Both are empty but in the list of lists. */
  notices: string[];
  pointers: TrustedListPointer[];
  /** Those that issue, or once issued, qualified certificates. No other kind anchors a signer. */
  services: TrustService[];
  /** Those that sign OCSP answers or CRLs for their provider's qualified certificates. */
  statusServices: TrustService[];
  /** Services with a certificate or an entry that could not be read. */
  unreadable: number;
}

/** Verifies and parses a file. It does not judge the signer. */
export type TrustedListParser = (bytes: Buffer) => Promise<TrustedList>;

export const sha256Hex = (bytes: Uint8Array): string => createHash('sha256').update(bytes).digest('hex');

const HASH_CHUNK_BYTES = 128 * 1024;

/** The same in slices, with requests served between them: thirty lists can arrive at once. */
export async function sha256HexInChunks(bytes: Uint8Array): Promise<string> {
  const hash = createHash('sha256');
  for (let at = 0; at < bytes.length; at += HASH_CHUNK_BYTES) {
    hash.update(bytes.subarray(at, at + HASH_CHUNK_BYTES));
    await setImmediate();
  }
  return hash.digest('hex');
}

/** Refuses a list that would take the place of a later one. */
export function assertNotOlder(list: TrustedList, held: TrustedList | undefined): void {
  if (!held) return;
  if (list.sequence < held.sequence) {
    throw new Error(`its sequence number fell from ${held.sequence} to ${list.sequence}`);
  }
  if (list.sequence === held.sequence && list.issuedAt < held.issuedAt) {
    throw new Error(`it is an earlier issue of sequence number ${held.sequence}`);
  }
}

/** The lists use the Union's codes for Greece and the United Kingdom; certificates use ISO 3166. */
export function toListTerritory(country: string): string {
  const code = country.toUpperCase();
  return code === 'GR' ? 'EL' : code === 'GB' ? 'UK' : code;
}
