// The certificates and CRLs in a SignedData (RFC 5652 §5.1), as in a .p7b file. Its signatures mean nothing here.
import { constructedTag, Der, DerError } from './der.js';

export const SIGNED_DATA_OID = '1.2.840.113549.1.7.2';

const INDEFINITE_LENGTH = 0x80;
const MAX_DEPTH = 16;
// In one element, with those inside it whose end has to be sought.
const MAX_BER_ELEMENTS = 4096;

interface BerContainer {
  children: Buffer[];
  length: number;
}

/** Java tools write these wrappers in BER, with indefinite lengths. */
function parseBerContainer(bytes: Buffer | undefined, depth = 0, seen = { parts: 0 }): BerContainer {
  if (!bytes || depth > MAX_DEPTH) throw new DerError('it is not PKCS#7 signed data');
  const definite = bytes[1] === INDEFINITE_LENGTH ? undefined : new Der(bytes, 0, bytes.length);
  const children = [];
  let at = definite?.contentStart ?? 2;
  while (definite ? at < definite.end : bytes[at] !== 0) {
    const rest = bytes.subarray(at, definite?.end);
    const length =
      rest[1] === INDEFINITE_LENGTH
        ? parseBerContainer(rest, depth + 1, seen).length
        : new Der(rest, 0, rest.length).end;
    if (++seen.parts > MAX_BER_ELEMENTS) throw new DerError('it has too many parts');
    children.push(rest.subarray(0, length));
    at += length;
  }
  return { children, length: definite?.end ?? at + 2 };
}

/** The elements inside a constructed one, which may be in BER. */
export const readBerChildren = (bytes: Buffer | undefined): Buffer[] => parseBerContainer(bytes).children;

export function unpackPkcs7(bytes: Buffer): Buffer[] {
  const [, content] = readBerChildren(bytes);
  const [signedData] = readBerChildren(content);
  return readBerChildren(signedData)
    .filter(([tag]) => tag === constructedTag(0) || tag === constructedTag(1))
    .slice(0, 2)
    .flatMap(readBerChildren);
}
