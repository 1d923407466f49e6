// Compact JWS (RFC 7515), implemented on node:crypto. The jose library lacks ES256K, which did:key needs, and its
// WebCrypto calls cost several times as much as the signature check itself.
import { constants, sign, verify, type KeyObject, type SignKeyObjectInput } from 'node:crypto';
import { parseJsonObject, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { sha256Base64url } from '../common/secrets.js';
import { quoteUntrustedValue } from '../common/text.js';

/** A JWS with a parsed header and a payload that is not decoded yet. The signature has not been verified. */
export interface JwsWithUndecodedPayload {
  compact: string;
  header: JsonObject;
  signature: Buffer;
}

export interface Jws extends JwsWithUndecodedPayload {
  payload: JsonObject;
}

interface JwsAlgorithmParameters {
  hash: string | null;
  keyTypes: string[];
  curve?: string;
  options?: Omit<SignKeyObjectInput, 'key'>;
}

export const MIN_RSA_BITS = 2048;
// The RSA modulus and exponent are limited, because an attacker may choose the key, and verification time grows with
// both.
export const MAX_RSA_BITS = 8192;
export const MAX_RSA_EXPONENT = 2n ** 64n;

const rsaAlgorithm = (hash: string): JwsAlgorithmParameters => ({ hash, keyTypes: ['rsa'] });
const pssAlgorithm = (hash: string): JwsAlgorithmParameters => ({
  hash,
  keyTypes: ['rsa', 'rsa-pss'],
  options: { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST },
});
const ecdsaAlgorithm = (hash: string, curve: string): JwsAlgorithmParameters => ({
  hash,
  keyTypes: ['ec'],
  curve,
  options: { dsaEncoding: 'ieee-p1363' },
});

const JWS_ALGORITHMS_BY_NAME = new Map<string, JwsAlgorithmParameters>([
  ['ES256', ecdsaAlgorithm('sha256', 'prime256v1')],
  ['ES384', ecdsaAlgorithm('sha384', 'secp384r1')],
  ['ES512', ecdsaAlgorithm('sha512', 'secp521r1')],
  ['ES256K', ecdsaAlgorithm('sha256', 'secp256k1')],
  ['EdDSA', { hash: null, keyTypes: ['ed25519', 'ed448'] }],
  ['Ed25519', { hash: null, keyTypes: ['ed25519'] }],
  ['RS256', rsaAlgorithm('sha256')],
  ['RS384', rsaAlgorithm('sha384')],
  ['RS512', rsaAlgorithm('sha512')],
  ['PS256', pssAlgorithm('sha256')],
  ['PS384', pssAlgorithm('sha384')],
  ['PS512', pssAlgorithm('sha512')],
]);

export const JWS_ALGORITHMS: readonly string[] = [...JWS_ALGORITHMS_BY_NAME.keys()];

const COMPACT_JWS_PATTERN = /^([\w-]+)\.[\w-]+\.([\w-]*)$/;

export function parseJwsWithoutDecodingPayload(compact: string, label: string): JwsWithUndecodedPayload {
  const [, header, signature] = COMPACT_JWS_PATTERN.exec(compact) ?? [];
  if (header === undefined || signature === undefined) {
    throw new Refusal('malformed', `${label} is not a compact JWS: three base64url parts joined by dots.`);
  }
  return {
    compact,
    header: parseJsonObject(Buffer.from(header, 'base64url').toString(), `${label}'s header`),
    signature: Buffer.from(signature, 'base64url'),
  };
}

export function decodeJwsPayload({ compact }: JwsWithUndecodedPayload, label: string, maxValues?: number): JsonObject {
  const payload = compact.slice(compact.indexOf('.') + 1, compact.lastIndexOf('.'));
  return parseJsonObject(Buffer.from(payload, 'base64url').toString(), `${label}'s payload`, maxValues);
}

export function parseJws(compact: string, label: string): Jws {
  const jws = parseJwsWithoutDecodingPayload(compact, label);
  return { compact, header: jws.header, payload: decodeJwsPayload(jws, label), signature: jws.signature };
}

function doesKeyFitJwsAlgorithm(algorithm: JwsAlgorithmParameters, key: KeyObject): boolean {
  if (!algorithm.keyTypes.includes(key.asymmetricKeyType ?? '')) return false;
  return algorithm.curve === undefined || algorithm.curve === key.asymmetricKeyDetails?.namedCurve;
}

export function isAlgCompatibleWithKey(alg: string, key: KeyObject): boolean {
  const algorithm = JWS_ALGORITHMS_BY_NAME.get(alg);
  return algorithm !== undefined && doesKeyFitJwsAlgorithm(algorithm, key);
}

export const getJwsSigningInput = ({ compact }: JwsWithUndecodedPayload): Buffer =>
  Buffer.from(compact.slice(0, compact.lastIndexOf('.')), 'latin1');

/** Returns the default JWS `alg` for a key, or undefined if no supported algorithm fits the key. */
export function getDefaultJwsAlgForKey(key: KeyObject): string | undefined {
  for (const [name, algorithm] of JWS_ALGORITHMS_BY_NAME) if (doesKeyFitJwsAlgorithm(algorithm, key)) return name;
  return undefined;
}

/**
 * True if `key` made the JWS signature. Throws an `unsupported` refusal for an algorithm or key size that is never
 * accepted. The caller must check the `crit` header.
 */
export function isJwsSignedBy(jws: JwsWithUndecodedPayload, key: KeyObject): boolean {
  const { alg } = jws.header;
  const algorithm = typeof alg === 'string' ? JWS_ALGORITHMS_BY_NAME.get(alg) : undefined;
  if (!algorithm) {
    throw new Refusal('unsupported', `The signature algorithm ${quoteUntrustedValue(alg)} is not accepted.`, {
      fix: 'Sign with ES256, or another of the RS, PS, ES and EdDSA algorithms.',
    });
  }
  if (!doesKeyFitJwsAlgorithm(algorithm, key)) return false;
  const bits = key.asymmetricKeyDetails?.modulusLength;
  if (bits !== undefined && (bits < MIN_RSA_BITS || bits > MAX_RSA_BITS)) {
    throw new Refusal('unsupported', `The RSA key has ${bits} bits.`, {
      fix: `Use a key of ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits.`,
    });
  }
  if ((key.asymmetricKeyDetails?.publicExponent ?? 0n) > MAX_RSA_EXPONENT) {
    throw new Refusal('unsupported', 'The RSA key has an exponent of over 64 bits.', {
      fix: 'Use the exponent 65537.',
    });
  }
  try {
    return verify(algorithm.hash, getJwsSigningInput(jws), { key, ...algorithm.options }, jws.signature);
  } catch {
    // OpenSSL throws if an RSA-PSS key's own parameters forbid the requested hash.
    return false;
  }
}

const encodeJsonSegment = (value: object): string => Buffer.from(JSON.stringify(value)).toString('base64url');

/** Signs a compact JWS with `header.alg` or, if the header has no `alg`, with the key's default algorithm. */
export function signJws(header: JsonObject, payload: object, key: KeyObject): string {
  const alg = typeof header.alg === 'string' ? header.alg : getDefaultJwsAlgForKey(key);
  const algorithm = JWS_ALGORITHMS_BY_NAME.get(alg ?? '');
  if (!algorithm || !doesKeyFitJwsAlgorithm(algorithm, key)) {
    throw new Error(`A ${key.asymmetricKeyType} key cannot sign with ${alg}`);
  }
  const signingInput = `${encodeJsonSegment({ ...header, alg })}.${encodeJsonSegment(payload)}`;
  const signature = sign(algorithm.hash, Buffer.from(signingInput, 'latin1'), { key, ...algorithm.options });
  return `${signingInput}.${signature.toString('base64url')}`;
}

/** Computes a JWK thumbprint (RFC 7638 §3.2): the SHA-256 of the required members in alphabetical order. */
export function computeJwkThumbprint({ crv, e, kty, n, x, y }: JsonObject): string {
  return sha256Base64url(
    JSON.stringify(kty === 'RSA' ? { e, kty, n } : kty === 'EC' ? { crv, kty, x, y } : { crv, kty, x }),
  );
}
