// Extracts DER data from a text file in PEM (RFC 7468) or bare base64.
import type { PausableTask } from './pausable-task.js';

export interface PemBlock {
  /** The PEM label with its spaces removed. Empty for bare base64. */
  label: string;
  /** The decoded content, or undefined if the PEM block is not valid base64. */
  der: Buffer | undefined;
}

const PEM_BYTES_BETWEEN_YIELDS = 256 * 1024;
const PEM_BEGIN_MARKER = '-----BEGIN';
const PEM_BOUNDARY_DASHES = '-----';
const MAX_PEM_LABEL_LENGTH = 40;
const MAX_PEM_BLOCKS = 4096;
const BACKSLASH_BYTE = 0x5c;

/**
 * Drops every byte that is not visible ASCII. PEM needs no other bytes, so this handles byte-order marks, UTF-16, any
 * line ending, stray spaces and legacy code pages without decoding them. A literal `\n` left by JSON or an environment
 * variable is dropped too.
 */
function* keepVisibleAscii(bytes: Buffer): PausableTask<Buffer> {
  const kept = Buffer.allocUnsafe(bytes.length);
  let length = 0;
  for (let offset = 0; offset < bytes.length; offset++) {
    const byte = bytes[offset] as number;
    if ((byte === 0x6e || byte === 0x72) && length > 0 && kept[length - 1] === BACKSLASH_BYTE) length--;
    else if (byte > 0x20 && byte < 0x7f) kept[length++] = byte;
    if (offset % PEM_BYTES_BETWEEN_YIELDS === PEM_BYTES_BETWEEN_YIELDS - 1) yield;
  }
  return kept.subarray(0, length);
}

function* decodeBase64InSteps(text: Buffer): PausableTask<Buffer | undefined> {
  const bytes = Buffer.allocUnsafe(Math.ceil((text.length * 3) / 4));
  let length = 0;
  for (let offset = 0; offset < text.length; offset += PEM_BYTES_BETWEEN_YIELDS) {
    const slice = text.toString('latin1', offset, offset + PEM_BYTES_BETWEEN_YIELDS);
    if (!/^[\w+/-]*={0,2}$/.test(slice)) return undefined;
    length += bytes.write(slice, length, 'base64');
    yield;
  }
  return bytes.subarray(0, length);
}

export function* readPemBlocks(bytes: Buffer): PausableTask<PemBlock[]> {
  const text = yield* keepVisibleAscii(bytes);
  if (text.length === 0) throw new Error('it is empty');
  const blocks = [];
  for (let offset = text.indexOf(PEM_BEGIN_MARKER); offset !== -1; offset = text.indexOf(PEM_BEGIN_MARKER, offset)) {
    if (blocks.length === MAX_PEM_BLOCKS) throw new Error(`it has over ${MAX_PEM_BLOCKS} PEM blocks`);
    const labelStart = offset + PEM_BEGIN_MARKER.length;
    const [label = ''] = text
      .toString('latin1', labelStart, labelStart + MAX_PEM_LABEL_LENGTH)
      .split(PEM_BOUNDARY_DASHES);
    const start = labelStart + label.length + PEM_BOUNDARY_DASHES.length;
    offset = text.indexOf(PEM_BOUNDARY_DASHES, start);
    const endMarker = `${PEM_BOUNDARY_DASHES}END${label}`;
    if (offset === -1 || text.toString('latin1', offset, offset + endMarker.length) !== endMarker) {
      throw new Error(`PEM block ${blocks.length + 1} has no END line; the file may be cut short`);
    }
    blocks.push({ label, der: yield* decodeBase64InSteps(text.subarray(start, offset)) });
  }
  const afterLastEndMarker = blocks.reduce((from) => text.indexOf('-----END', from) + 1, 0);
  if (text.includes('-----END', afterLastEndMarker)) throw new Error('a PEM block has no BEGIN line, or a damaged one');
  return blocks.length > 0 ? blocks : [{ label: '', der: yield* decodeBase64InSteps(text) }];
}
