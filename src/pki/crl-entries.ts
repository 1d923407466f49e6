// Looks up CRL entries by serial number without copying them out of the CRL's buffer. The index is a hash table of byte
// offsets, which costs about 16 bytes per entry.
import { Der, DerError, DER_TAG } from './der.js';
import { readX509Extensions } from './extensions.js';
import { readGeneralNames, type GeneralName } from './name.js';
import type { PausableTask } from './pausable-task.js';

export interface CrlEntry {
  revokedAt: number;
  /** A CRLReason (RFC 5280 §5.3.1). */
  reason: number;
  /**
   * In an indirect CRL, the names of the CA that issued the revoked certificate. Undefined if that CA is the CRL's
   * issuer.
   */
  issuers: GeneralName[] | undefined;
}

const CRL_ENTRIES_BETWEEN_YIELDS = 16_384;
const CRL_BYTES_BETWEEN_YIELDS = 128 * 1024;
// The limit on a CRL entry's size is large enough for a certificateIssuer extension.
const MAX_CRL_ENTRY_BYTES = 8 * 1024;
const REASON_CODE_OID = '2.5.29.21';
// The last OID arcs (under 2.5.29) of the CRL entry extensions reasonCode, holdInstructionCode, invalidityDate and
// certificateIssuer.
const CERTIFICATE_ISSUER_OID_ARC = 29;
const KNOWN_CRL_ENTRY_EXTENSION_ARCS = [21, 23, 24, CERTIFICATE_ISSUER_OID_ARC];

/**
 * FNV-1a hash of a serial number. The table chains collisions, so crafted serial numbers slow down only lookups, and
 * lookups happen only after the CRL's signature has been verified.
 */
function fnv1aHash(bytes: Buffer, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let offset = start; offset < end; offset++) hash = Math.imul(hash ^ (bytes[offset] as number), 0x01000193);
  return hash ^ (hash >>> 15);
}

function readExtensionOidLastArc({ bytes, contentStart, end }: Der): number {
  const isUnderIdCe = end - contentStart === 3 && bytes[contentStart] === 0x55 && bytes[contentStart + 1] === 0x1d;
  return isUnderIdCe ? (bytes[contentStart + 2] as number) : -1;
}

export class CrlEntries {
  /**
   * The OID of an unrecognised critical extension in any CRL entry, which makes the whole CRL unusable (RFC 5280 §5.3).
   */
  unknownCriticalExtension: string | undefined;
  readonly #bytes: Buffer;
  // CRL entries are numbered from 1, so that 0 can mark the end of a hash bucket's linked list.
  readonly #bucketHeads: Uint32Array;
  readonly #nextInBucket: Uint32Array;
  readonly #entryOffsets: Uint32Array;
  readonly #issuerOffsets: Uint32Array;
  #currentIssuerOffset = 0;

  private constructor(
    bytes: Buffer,
    readonly count: number,
  ) {
    this.#bytes = bytes;
    this.#bucketHeads = new Uint32Array(2 ** Math.ceil(Math.log2(count + 1)));
    this.#nextInBucket = new Uint32Array(count + 1);
    this.#entryOffsets = new Uint32Array(count + 1);
    this.#issuerOffsets = new Uint32Array(count + 1);
  }

  static *index(revokedCertificates: Der | undefined): PausableTask<CrlEntries> {
    if (!revokedCertificates) return new CrlEntries(Buffer.alloc(0), 0);
    let count = 0;
    for (const fields = revokedCertificates.fields(); !fields.done;) {
      // A serial number and a date need at least 18 bytes. Enforcing this minimum keeps the index proportional to the
      // CRL's size.
      const { contentStart, end } = fields.next(DER_TAG.sequence);
      if (end - contentStart < 18) throw new DerError('an entry is cut short');
      if (end - contentStart > MAX_CRL_ENTRY_BYTES) throw new DerError('an entry is too large');
      if (++count % CRL_ENTRIES_BETWEEN_YIELDS === 0) yield;
    }
    const entries = new CrlEntries(revokedCertificates.bytes, count);
    const fields = revokedCertificates.fields();
    for (let entryNumber = 1, pausedAt = revokedCertificates.start; entryNumber <= count; entryNumber++) {
      const entry = fields.next();
      entries.#addEntryToIndex(entryNumber, entry);
      if (entry.end - pausedAt < CRL_BYTES_BETWEEN_YIELDS) continue;
      pausedAt = entry.end;
      yield;
    }
    return entries;
  }

  get tableBytes(): number {
    return this.#bucketHeads.byteLength + 3 * this.#nextInBucket.byteLength;
  }

  /**
   * Returns the CRL entries for a hex serial number. An indirect CRL may list the same serial number once per issuing
   * CA.
   */
  find(serialNumber: string): CrlEntry[] {
    const serial = Buffer.from(serialNumber, 'hex');
    const matches = [];
    let entryNumber = this.#bucketHeads[this.#getHashBucketIndex(serial, 0, serial.length)];
    for (; entryNumber; entryNumber = this.#nextInBucket[entryNumber]) {
      const fields = this.#readElementAt(this.#entryOffsets[entryNumber] as number).fields();
      if (!fields.next().integerBytes().equals(serial)) continue;
      const revokedAt = fields.next().time();
      const reasonCode = readX509Extensions(fields.optional(DER_TAG.sequence)).get(REASON_CODE_OID);
      const issuerOffset = this.#issuerOffsets[entryNumber];
      matches.push({
        revokedAt,
        reason: reasonCode ? Number(Der.parse(reasonCode.value).unsignedInteger(DER_TAG.enumerated)) : 0,
        issuers: issuerOffset ? readGeneralNames(this.#readElementAt(issuerOffset).inner()) : undefined,
      });
    }
    return matches;
  }

  #readElementAt(offset: number): Der {
    return new Der(this.#bytes, offset, this.#bytes.length);
  }

  #getHashBucketIndex(bytes: Buffer, start: number, end: number): number {
    return fnv1aHash(bytes, start, end) & (this.#bucketHeads.length - 1);
  }

  #addEntryToIndex(entryNumber: number, entry: Der): void {
    const fields = entry.fields();
    const serial = fields.next();
    fields.next();
    const extensions = fields.optional(DER_TAG.sequence)?.fields();
    fields.end();
    while (extensions && !extensions.done) this.#readEntryExtension(extensions.next());

    const bucket = this.#getHashBucketIndex(this.#bytes, serial.integerStart(), serial.end);
    this.#nextInBucket[entryNumber] = this.#bucketHeads[bucket] as number;
    this.#bucketHeads[bucket] = entryNumber;
    this.#entryOffsets[entryNumber] = entry.start;
    // RFC 5280 §5.3.3: a certificateIssuer extension also applies to the CRL entries that follow it.
    if (this.#currentIssuerOffset) this.#issuerOffsets[entryNumber] = this.#currentIssuerOffset;
  }

  #readEntryExtension(extension: Der): void {
    const fields = extension.fields();
    const id = fields.next(DER_TAG.oid);
    const critical = fields.optional(DER_TAG.boolean);
    const value = fields.next(DER_TAG.octetString);
    const arc = readExtensionOidLastArc(id);
    if (arc === CERTIFICATE_ISSUER_OID_ARC) this.#currentIssuerOffset = value.start;
    if (!KNOWN_CRL_ENTRY_EXTENSION_ARCS.includes(arc) && critical?.boolean()) {
      this.unknownCriticalExtension ??= id.oid();
    }
  }
}
