import { gunzipSync, inflateSync } from 'node:zlib';
import { LIMITS } from '../../common/limits.js';

export interface StatusBits {
  bytes: Buffer;
  /** W3C lists are gzip and count from a byte's high bit; IETF lists are zlib and count from its low bit. */
  gzip: boolean;
}

export class InflateLimitError extends Error {}

/** The issuer's own list was read, and does not say that the credential is valid. That is an answer, not an outage. */
export class NotConfirmed extends Error {}

/** Inflates base64url of gzip or zlib. A multibase "u" cannot be the start of either, so it is dropped. */
export function inflateStatusBits(encoded: unknown, maxBytes: number = LIMITS.inflatedStatusBytes): StatusBits {
  if (typeof encoded !== 'string' || !/^[\w+/-]+={0,2}$/.test(encoded)) throw new Error('its bits are not base64url');
  const packed = Buffer.from(encoded.replace(/^u/, ''), 'base64url');
  const gzip = packed[0] === 0x1f && packed[1] === 0x8b;
  try {
    return { gzip, bytes: (gzip ? gunzipSync : inflateSync)(packed, { maxOutputLength: maxBytes }) };
  } catch (cause) {
    const tooLarge = (cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE';
    if (tooLarge) throw new InflateLimitError(`it inflates to over ${maxBytes} bytes`, { cause });
    throw new Error('its bits do not inflate', { cause });
  }
}

export function assertHasEntry({ bytes }: StatusBits, index: number, size: number): void {
  const entries = Math.floor((bytes.length * 8) / size);
  if (index >= entries) throw new NotConfirmed(`it has ${entries} entries, and the credential's index is ${index}`);
}

/** The value of entry `index`, where each has `size` bits. */
export function readStatusValue(bits: StatusBits, index: number, size: number): number {
  assertHasEntry(bits, index, size);
  const { bytes, gzip: highBitFirst } = bits;
  let value = 0;
  for (let offset = 0; offset < size; offset++) {
    const position = index * size + offset;
    const bit = (bytes.readUInt8(position >> 3) >> (highBitFirst ? 7 - (position % 8) : position % 8)) & 1;
    value += bit * 2 ** (highBitFirst ? size - 1 - offset : offset);
  }
  return value;
}
