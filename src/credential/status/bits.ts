import { gunzipSync, inflateSync } from 'node:zlib';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../common/errors.js';
import { INPUT_LIMITS } from '../../common/limits.js';

/** The issuer's status list was read, but has no valid entry for the credential. This is a rejection, not an outage. */
export class NotConfirmed extends GatewayError {
  constructor(message: string) {
    super(message, { reason: 'status_unavailable' });
  }
}

export interface StatusListBits {
  readonly bytes: Buffer;
  /** W3C status lists use gzip and index from a byte's high bit. IETF lists use zlib and index from the low bit. */
  gzip: boolean;
  /** The size of the compressed bits. Set only if a list is kept compressed in memory and inflated on demand. */
  compressedLength?: number;
}

// A status list up to this size inflates in under a millisecond, so it can stay compressed until an entry is read.
const MAX_LAZILY_INFLATED_BYTES = 256 * 1024;
const inflatedStatusBitsCache = new LRUCache<string, Buffer>({
  maxSize: 16 * 1024 * 1024,
  // zlib allocates its output in chunks of 16 KB, however short the list is.
  sizeCalculation: (bytes, encoded) => encoded.length + Math.max(bytes.length, 16 * 1024),
});

/** Estimates the memory that a status list's bits occupy while the list is cached. */
export const getStatusBitsMemorySize = (bits: StatusListBits): number => bits.compressedLength ?? bits.bytes.length;

function decompressBase64urlStatusBits(encoded: string, maxBytes: number): StatusListBits {
  // A multibase prefix "u" is dropped, since neither gzip nor zlib data starts with that character in base64url.
  const compressed = Buffer.from(encoded.replace(/^u/, ''), 'base64url');
  const gzip = compressed[0] === 0x1f && compressed[1] === 0x8b;
  try {
    return { gzip, bytes: (gzip ? gunzipSync : inflateSync)(compressed, { maxOutputLength: maxBytes }) };
  } catch (cause) {
    const isTooLarge = (cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    if (isTooLarge) throw new GatewayError(`it inflates to over ${maxBytes} bytes`, { reason: 'too_large', cause });
    throw new Error('its bits do not inflate', { cause });
  }
}

/** Sparse status lists shrink a hundredfold when compressed, which lets tens of thousands of them fit in the caches. */
function createLazilyInflatedStatusBits(encoded: string, gzip: boolean): StatusListBits {
  return {
    gzip,
    compressedLength: encoded.length,
    get bytes(): Buffer {
      let bytes = inflatedStatusBitsCache.get(encoded);
      if (!bytes) {
        inflatedStatusBitsCache.set(
          encoded,
          (bytes = decompressBase64urlStatusBits(encoded, MAX_LAZILY_INFLATED_BYTES).bytes),
        );
      }
      return bytes;
    },
  };
}

/** Decodes a status list's bits from base64url-encoded gzip or zlib. Throws with the reason `too_large` past `maxBytes`. */
export function inflateStatusBits(
  encoded: unknown,
  maxBytes: number = INPUT_LIMITS.inflatedStatusBytes,
): StatusListBits {
  if (typeof encoded !== 'string' || !/^[\w+/-]+={0,2}$/.test(encoded)) throw new Error('its bits are not base64url');
  const { gzip, bytes } = decompressBase64urlStatusBits(encoded, maxBytes);
  if (bytes.length > MAX_LAZILY_INFLATED_BYTES || encoded.length >= bytes.length) return { gzip, bytes };
  inflatedStatusBitsCache.set(encoded, bytes);
  return createLazilyInflatedStatusBits(encoded, gzip);
}

export function assertStatusIndexInRange({ bytes }: StatusListBits, index: number, bitsPerEntry: number): void {
  const entries = Math.floor((bytes.length * 8) / bitsPerEntry);
  if (index >= entries) throw new NotConfirmed(`it has ${entries} entries, and the credential's index is ${index}`);
}

/** Reads the numeric status of one entry of a status list. */
export function readStatusValue(bits: StatusListBits, index: number, bitsPerEntry: number): number {
  assertStatusIndexInRange(bits, index, bitsPerEntry);
  const { bytes, gzip: highBitFirst } = bits;
  let value = 0;
  for (let offset = 0; offset < bitsPerEntry; offset++) {
    const position = index * bitsPerEntry + offset;
    const bit = (bytes.readUInt8(position >> 3) >> (highBitFirst ? 7 - (position % 8) : position % 8)) & 1;
    value += bit * 2 ** (highBitFirst ? bitsPerEntry - 1 - offset : offset);
  }
  return value;
}
