// Verifies the signatures on certificates, CRLs and OCSP responses.
import { constants, verify, type KeyObject, type VerifyKeyObjectInput } from 'node:crypto';
import { MAX_RSA_BITS, MAX_RSA_EXPONENT, MIN_RSA_BITS } from '../jws/compact.js';
import { constructedContextTag, DerError, DER_TAG, type Der, type DerCursor } from './der.js';

/** The structure that certificates, CRLs and OCSP responses share: signed body, signature algorithm and signature. */
export interface SignedDer {
  body: Der;
  algorithm: Der;
  signature: Der;
}

interface SignatureAlgorithm {
  hash: string | null;
  keyTypes: string[];
  /** The salt length in bytes, set only for RSASSA-PSS. */
  saltLength?: number;
}

export const SHA1_OID = '1.3.14.3.2.26';
export const SHA256_OID = '2.16.840.1.101.3.4.2.1';
const RSA_PSS_OID = '1.2.840.113549.1.1.10';

export const HASH_NAMES_BY_OID: ReadonlyMap<string, string> = new Map([
  [SHA1_OID, 'sha1'],
  [SHA256_OID, 'sha256'],
  ['2.16.840.1.101.3.4.2.2', 'sha384'],
  ['2.16.840.1.101.3.4.2.3', 'sha512'],
  ['2.16.840.1.101.3.4.2.8', 'sha3-256'],
  ['2.16.840.1.101.3.4.2.9', 'sha3-384'],
  ['2.16.840.1.101.3.4.2.10', 'sha3-512'],
]);

const rsaAlgorithm = (hash: string): SignatureAlgorithm => ({ hash, keyTypes: ['rsa'] });
const ecdsaAlgorithm = (hash: string): SignatureAlgorithm => ({ hash, keyTypes: ['ec'] });

const SIGNATURE_ALGORITHMS_BY_OID = new Map<string, SignatureAlgorithm>([
  ['1.2.840.113549.1.1.5', rsaAlgorithm('sha1')],
  ['1.2.840.113549.1.1.11', rsaAlgorithm('sha256')],
  ['1.2.840.113549.1.1.12', rsaAlgorithm('sha384')],
  ['1.2.840.113549.1.1.13', rsaAlgorithm('sha512')],
  ['2.16.840.1.101.3.4.3.14', rsaAlgorithm('sha3-256')],
  ['2.16.840.1.101.3.4.3.15', rsaAlgorithm('sha3-384')],
  ['2.16.840.1.101.3.4.3.16', rsaAlgorithm('sha3-512')],
  ['1.2.840.10045.4.1', ecdsaAlgorithm('sha1')],
  ['1.2.840.10045.4.3.2', ecdsaAlgorithm('sha256')],
  ['1.2.840.10045.4.3.3', ecdsaAlgorithm('sha384')],
  ['1.2.840.10045.4.3.4', ecdsaAlgorithm('sha512')],
  ['2.16.840.1.101.3.4.3.10', ecdsaAlgorithm('sha3-256')],
  ['2.16.840.1.101.3.4.3.11', ecdsaAlgorithm('sha3-384')],
  ['2.16.840.1.101.3.4.3.12', ecdsaAlgorithm('sha3-512')],
  ['1.3.101.112', { hash: null, keyTypes: ['ed25519'] }],
  ['1.3.101.113', { hash: null, keyTypes: ['ed448'] }],
]);

const REFUSED_ALGORITHM_NAMES = new Map([
  ['1.2.840.113549.1.1.4', 'MD5'],
  ['1.2.840.10040.4.3', 'DSA'],
  ['2.16.840.1.101.3.4.3.2', 'DSA'],
]);

export const readBodyAlgorithmAndSignature = (fields: DerCursor): SignedDer => ({
  body: fields.next(DER_TAG.sequence),
  algorithm: fields.next(DER_TAG.sequence),
  signature: fields.next(DER_TAG.bitString),
});

export function readSignedDer(der: Der): SignedDer {
  const fields = der.fields();
  const signed = readBodyAlgorithmAndSignature(fields);
  fields.end();
  return signed;
}

/** Parses the signature algorithm. For an unsupported algorithm, returns a description for use in error messages. */
function readSignatureAlgorithm({ algorithm }: SignedDer): SignatureAlgorithm | string {
  try {
    const fields = algorithm.fields();
    const oid = fields.next().oid();
    if (oid !== RSA_PSS_OID) {
      return SIGNATURE_ALGORITHMS_BY_OID.get(oid) ?? REFUSED_ALGORITHM_NAMES.get(oid) ?? `algorithm ${oid}`;
    }
    // RSASSA-PSS parameters (RFC 4055 §3.1). The mask generation function is skipped: node:crypto always uses MGF1 with
    // the message hash, so a signature made with another mask fails verification.
    const parameters = fields.next().fields();
    const hashOid = parameters.optional(constructedContextTag(0))?.inner().fields().next().oid();
    parameters.optional(constructedContextTag(1));
    const saltLength = Number(parameters.optional(constructedContextTag(2))?.inner().unsignedInteger() ?? 20);
    const hash = hashOid === undefined ? 'sha1' : HASH_NAMES_BY_OID.get(hashOid);
    return hash ? { hash, keyTypes: ['rsa', 'rsa-pss'], saltLength } : `RSA-PSS and hash ${hashOid}`;
  } catch (error) {
    if (error instanceof DerError) return 'an algorithm that cannot be read';
    throw error;
  }
}

/** Returns the name of the signature algorithm if the algorithm is too weak or unknown, else undefined. */
export function describeUnacceptableAlgorithm(signed: SignedDer): string | undefined {
  const algorithm = readSignatureAlgorithm(signed);
  if (typeof algorithm === 'string') return algorithm;
  return algorithm.hash === 'sha1' ? 'SHA-1' : undefined;
}

const ACCEPTED_CURVES_PATTERN = /^(prime256v1|secp(256k1|384r1|521r1)|brainpoolP(256|320|384|512)r1)$/;

/** Returns a description of the key if the key is too weak or of an unsupported type, else undefined. */
export function describeUnacceptableKey(key: KeyObject): string | undefined {
  const { asymmetricKeyType: type, asymmetricKeyDetails: details } = key;
  if (type === 'ed25519' || type === 'ed448') return undefined;
  if (type === 'ec') {
    return ACCEPTED_CURVES_PATTERN.test(details?.namedCurve ?? '')
      ? undefined
      : `a key on curve ${details?.namedCurve ?? 'without a name'}`;
  }
  if (type !== 'rsa' && type !== 'rsa-pss') return `a key of type ${type?.toUpperCase() ?? 'unknown'}`;
  const { modulusLength: bits = 0, publicExponent: exponent = 0n } = details ?? {};
  if (bits < MIN_RSA_BITS || bits > MAX_RSA_BITS) return `an RSA key of ${bits} bits`;
  return exponent < 3n || exponent > MAX_RSA_EXPONENT ? 'an RSA key with an unsafe exponent' : undefined;
}

function buildCryptoVerifyArguments(
  signed: SignedDer,
  key: KeyObject,
): [string | null, Buffer, VerifyKeyObjectInput, Buffer] {
  const algorithm = readSignatureAlgorithm(signed);
  if (typeof algorithm === 'string' || !algorithm.keyTypes.includes(key.asymmetricKeyType ?? '')) {
    throw new Error('the key does not fit the algorithm');
  }
  const { hash, saltLength } = algorithm;
  const input = saltLength === undefined ? { key } : { key, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength };
  return [hash, signed.body.raw, input, signed.signature.bitBytes()];
}

/**
 * True if `key` made the signature. The algorithm's strength is not checked: use `describeUnacceptableAlgorithm` for
 * that.
 */
export function isDerSignedBy(signed: SignedDer, key: KeyObject): boolean {
  try {
    return verify(...buildCryptoVerifyArguments(signed, key));
  } catch {
    return false;
  }
}

/** Like `isDerSignedBy`, but runs on the thread pool. Used for CRLs, which can be many megabytes long. */
export function isDerSignedByAsync(signed: SignedDer, key: KeyObject): Promise<boolean> {
  return new Promise<boolean>((resolve) => {
    verify(...buildCryptoVerifyArguments(signed, key), (error, valid) => resolve(!error && valid));
  }).catch(() => false);
}
