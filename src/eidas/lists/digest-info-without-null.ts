// Romania has signed its trusted list with an RSA DigestInfo that omits the hash algorithm's NULL parameter, which
// OpenSSL rejects.
import { constants, hash, publicDecrypt, type KeyObject } from 'node:crypto';
import { encodeDerElement, encodeOid, encodeDerSequence } from '../../pki/der-writer.js';
import { DER_TAG } from '../../pki/der.js';
import { HASH_NAMES_BY_OID } from '../../pki/signature.js';

/**
 * Verifies an RSASSA-PKCS1-v1_5 signature whose DigestInfo omits the NULL parameter, an encoding that RFC 8017 §9.2
 * does not list. The expected padded block is built and compared as a whole (§8.2.2), because verifiers that parse the
 * block have accepted forgeries.
 */
export function verifyPkcs1WithoutNullParameter(
  algorithm: string,
  data: Buffer,
  key: KeyObject,
  signature: Buffer,
): boolean {
  const [id] = [...HASH_NAMES_BY_OID].find(([, name]) => name === algorithm) ?? [];
  const length = Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8);
  if (id === undefined || signature.length !== length) return false;
  const info = encodeDerSequence(
    encodeDerSequence(encodeOid(id)),
    encodeDerElement(DER_TAG.octetString, hash(algorithm, data, 'buffer')),
  );
  const expected = Buffer.concat([Buffer.of(0, 1), Buffer.alloc(length - info.length - 3, 0xff), Buffer.of(0), info]);
  return publicDecrypt({ key, padding: constants.RSA_NO_PADDING }, signature).equals(expected);
}
