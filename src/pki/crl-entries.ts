// The entries of a CRL stay in its bytes. A hash table of offsets finds them, at about 16 bytes for each.
import { Der, DerError, TAG } from './der.js';
import { readExtensions } from './extensions.js';
import { readGeneralNames, type GeneralName } from './name.js';
import type { PausableTask } from './pausable-task.js';

export interface CrlEntry {
  revokedAt: number;
  /** A CRLReason (RFC 5280 §5.3.1). */
  reason: number;
  /** Whose certificate it is, in an indirect CRL; undefined for the CRL issuer's own. */
  issuers: GeneralName[] | undefined;
}

const ENTRIES_PER_STEP = 16_384;
const BYTES_PER_STEP = 128 * 1024;
// Room for a certificateIssuer.
const MAX_ENTRY_BYTES = 8 * 1024;
const REASON_CODE_OID = '2.5.29.21';
// The last arcs, under 2.5.29, of reasonCode, holdInstructionCode, invalidityDate and certificateIssuer.
const CERTIFICATE_ISSUER_ARC = 29;
const KNOWN_ENTRY_EXTENSION_ARCS = [21, 23, 24, CERTIFICATE_ISSUER_ARC];

/** FNV-1a. Entries are chained, so colliding serials slow only look-ups, which follow the check of the signature. */
function fnv1aHash(bytes: Buffer, start: number, end: number): number {
  let hash = 0x811c9dc5;
  for (let at = start; at < end; at++) hash = Math.imul(hash ^ (bytes[at] as number), 0x01000193);
  return hash ^ (hash >>> 15);
}

function readIdCeArc({ bytes, contentStart, end }: Der): number {
  const under = end - contentStart === 3 && bytes[contentStart] === 0x55 && bytes[contentStart + 1] === 0x1d;
  return under ? (bytes[contentStart + 2] as number) : -1;
}

export class CrlEntries {
  /** An entry's critical extension that is not understood, which bars the whole CRL (RFC 5280 §5.3). */
  unknownCriticalExtension: string | undefined;
  readonly #bytes: Buffer;
  // Entries are numbered from 1, so that 0 ends a chain.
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

  static *index(list: Der | undefined): PausableTask<CrlEntries> {
    if (!list) return new CrlEntries(Buffer.alloc(0), 0);
    let count = 0;
    for (const fields = list.fields(); !fields.done;) {
      // The least that holds a serial and a date, which bounds the table by the size of the CRL.
      const { contentStart, end } = fields.next(TAG.sequence);
      if (end - contentStart < 18) throw new DerError('an entry is cut short');
      if (end - contentStart > MAX_ENTRY_BYTES) throw new DerError('an entry is too large');
      if (++count % ENTRIES_PER_STEP === 0) yield;
    }
    const entries = new CrlEntries(list.bytes, count);
    const fields = list.fields();
    for (let number = 1, pausedAt = list.start; number <= count; number++) {
      const entry = fields.next();
      entries.#addEntry(number, entry);
      if (entry.end - pausedAt < BYTES_PER_STEP) continue;
      pausedAt = entry.end;
      yield;
    }
    return entries;
  }

  get tableBytes(): number {
    return this.#bucketHeads.byteLength + 3 * this.#nextInBucket.byteLength;
  }

  /** The entries for a serial number in hex. An indirect CRL may have one for each issuer. */
  find(serialNumber: string): CrlEntry[] {
    const serial = Buffer.from(serialNumber, 'hex');
    const found = [];
    let number = this.#bucketHeads[this.#getBucket(serial, 0, serial.length)];
    for (; number; number = this.#nextInBucket[number]) {
      const fields = this.#readElementAt(this.#entryOffsets[number] as number).fields();
      if (!fields.next().integerBytes().equals(serial)) continue;
      const revokedAt = fields.next().time();
      const reasonCode = readExtensions(fields.optional(TAG.sequence)).get(REASON_CODE_OID);
      const issuerOffset = this.#issuerOffsets[number];
      found.push({
        revokedAt,
        reason: reasonCode ? Number(Der.parse(reasonCode.value).unsignedInteger(TAG.enumerated)) : 0,
        issuers: issuerOffset ? readGeneralNames(this.#readElementAt(issuerOffset).inner()) : undefined,
      });
    }
    return found;
  }

  #readElementAt(offset: number): Der {
    return new Der(this.#bytes, offset, this.#bytes.length);
  }

  #getBucket(bytes: Buffer, start: number, end: number): number {
    return fnv1aHash(bytes, start, end) & (this.#bucketHeads.length - 1);
  }

  #addEntry(number: number, entry: Der): void {
    const fields = entry.fields();
    const serial = fields.next();
    fields.next();
    const extensions = fields.optional(TAG.sequence)?.fields();
    fields.end();
    while (extensions && !extensions.done) this.#readEntryExtension(extensions.next());

    const slot = this.#getBucket(this.#bytes, serial.integerStart(), serial.end);
    this.#nextInBucket[number] = this.#bucketHeads[slot] as number;
    this.#bucketHeads[slot] = number;
    this.#entryOffsets[number] = entry.start;
    // RFC 5280 §5.3.3: a certificateIssuer holds for the entries after it too.
    if (this.#currentIssuerOffset) this.#issuerOffsets[number] = this.#currentIssuerOffset;
  }

  #readEntryExtension(extension: Der): void {
    const fields = extension.fields();
    const id = fields.next(TAG.oid);
    const critical = fields.optional(TAG.boolean);
    const value = fields.next(TAG.octetString);
    const arc = readIdCeArc(id);
    if (arc === CERTIFICATE_ISSUER_ARC) this.#currentIssuerOffset = value.start;
    if (!KNOWN_ENTRY_EXTENSION_ARCS.includes(arc) && critical?.boolean()) this.unknownCriticalExtension ??= id.oid();
  }
}
