// Extracts the certificates and CRLs from a SignedData structure (RFC 5652 §5.1), as in a .p7b file. The SignedData's
// own signatures are ignored.
import { constructedContextTag, Der, DerError } from './der.js';

export const SIGNED_DATA_OID = '1.2.840.113549.1.7.2';

const BER_INDEFINITE_LENGTH = 0x80;
const MAX_BER_NESTING_DEPTH = 16;
// The limit on the children of one BER element, including those of nested indefinite-length elements.
const MAX_BER_ELEMENTS = 4096;

interface BerContainer {
  children: Buffer[];
  length: number;
}

/**
 * Parses a constructed BER element. BER is needed because Java tools write PKCS#7 containers with indefinite lengths.
 */
function parseBerContainer(bytes: Buffer | undefined, depth = 0, counter = { parts: 0 }): BerContainer {
  if (!bytes || depth > MAX_BER_NESTING_DEPTH) throw new DerError('it is not PKCS#7 signed data');
  const definite = bytes[1] === BER_INDEFINITE_LENGTH ? undefined : new Der(bytes, 0, bytes.length);
  const children = [];
  let offset = definite?.contentStart ?? 2;
  while (definite ? offset < definite.end : bytes[offset] !== 0) {
    const rest = bytes.subarray(offset, definite?.end);
    const length =
      rest[1] === BER_INDEFINITE_LENGTH
        ? parseBerContainer(rest, depth + 1, counter).length
        : new Der(rest, 0, rest.length).end;
    if (++counter.parts > MAX_BER_ELEMENTS) throw new DerError('it has too many parts');
    children.push(rest.subarray(0, length));
    offset += length;
  }
  return { children, length: definite?.end ?? offset + 2 };
}

/** Returns the encoded children of a constructed BER or DER element. */
export const readBerChildren = (bytes: Buffer | undefined): Buffer[] => parseBerContainer(bytes).children;

export function extractPkcs7CertsAndCrls(bytes: Buffer): Buffer[] {
  const [, content] = readBerChildren(bytes);
  const [signedData] = readBerChildren(content);
  return readBerChildren(signedData)
    .filter(([tag]) => tag === constructedContextTag(0) || tag === constructedContextTag(1))
    .slice(0, 2)
    .flatMap(readBerChildren);
}
