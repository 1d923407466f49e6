import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { isObject, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { MAX_RSA_BITS, MIN_RSA_BITS } from '../jws/compact.js';

/**
 * A public JWK in canonical form, with no optional members and one encoding for each number, so that equal keys have
 * equal JWKs.
 */
export type CanonicalPublicJwk =
  | { kty: 'EC'; crv: string; x: string; y: string }
  | { kty: 'OKP'; crv: 'Ed25519'; x: string }
  | { kty: 'RSA'; n: string; e: string };

const COORDINATE_BYTES_BY_CURVE = new Map([
  ['P-256', 32],
  ['P-384', 48],
  ['P-521', 66],
  ['secp256k1', 32],
]);
const PRIVATE_JWK_MEMBERS = ['d', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'k'];
const MAX_RSA_EXPONENT_BYTES = 8;

const ED25519_FIELD_PRIME = 2n ** 255n - 19n;
const ED25519_ORDER_8_POINT_Y = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n;
// The y coordinates of Ed25519's eight small-order points. Anyone can forge a signature that verifies under such a key.
const ED25519_SMALL_ORDER_Y_VALUES = new Set([
  0n,
  1n,
  ED25519_FIELD_PRIME - 1n,
  ED25519_ORDER_8_POINT_Y,
  ED25519_FIELD_PRIME - ED25519_ORDER_8_POINT_Y,
]);

function decodeJwkMember(jwk: JsonObject, member: string): Buffer {
  const text = jwk[member];
  if (typeof text !== 'string' || !/^[\w+/-]+={0,2}$/.test(text)) {
    throw new Refusal('malformed', `The key's "${member}" is not base64url.`);
  }
  return Buffer.from(text, 'base64url');
}

/**
 * Decodes an unsigned JWK integer and strips leading zeros. Wallets that use Java's BigInteger add a sign byte or drop
 * leading zeros.
 */
function decodeUnsignedJwkMember(jwk: JsonObject, member: string): Buffer {
  const bytes = decodeJwkMember(jwk, member);
  const first = bytes.findIndex((byte) => byte !== 0);
  return bytes.subarray(first === -1 ? bytes.length : first);
}

function unsupportedKeyRefusal(jwk: JsonObject): Refusal {
  return new Refusal('unsupported', `A key of type ${quoteUntrustedValue(jwk.crv ?? jwk.kty)} is not accepted.`, {
    fix: 'Use a P-256, P-384, P-521, secp256k1, Ed25519 or RSA key.',
  });
}

function parseEcJwk(jwk: JsonObject): CanonicalPublicJwk {
  const { crv } = jwk;
  const size = typeof crv === 'string' ? COORDINATE_BYTES_BY_CURVE.get(crv) : undefined;
  if (typeof crv !== 'string' || size === undefined) throw unsupportedKeyRefusal(jwk);
  const readCoordinate = (member: string): string => {
    const bytes = decodeUnsignedJwkMember(jwk, member);
    if (bytes.length > size) throw new Refusal('malformed', `The key's "${member}" is too long for ${crv}.`);
    return (bytes.length === size ? bytes : Buffer.concat([Buffer.alloc(size - bytes.length), bytes])).toString(
      'base64url',
    );
  };
  return { kty: 'EC', crv, x: readCoordinate('x'), y: readCoordinate('y') };
}

function parseEd25519Jwk(jwk: JsonObject): CanonicalPublicJwk {
  if (jwk.crv !== 'Ed25519') throw unsupportedKeyRefusal(jwk);
  const point = decodeJwkMember(jwk, 'x');
  if (point.length !== 32) throw new Refusal('malformed', `An Ed25519 key has 32 bytes, not ${point.length}.`);
  const y = BigInt.asUintN(255, BigInt(`0x${Buffer.from(point).reverse().toString('hex')}`));
  if (y >= ED25519_FIELD_PRIME || ED25519_SMALL_ORDER_Y_VALUES.has(y)) {
    throw new Refusal('malformed', 'The Ed25519 key is degenerate: it proves nothing about who signed.');
  }
  return { kty: 'OKP', crv: 'Ed25519', x: point.toString('base64url') };
}

function parseRsaJwk(jwk: JsonObject): CanonicalPublicJwk {
  const n = decodeUnsignedJwkMember(jwk, 'n');
  const e = decodeUnsignedJwkMember(jwk, 'e');
  const bits = Math.max(0, n.length * 8 - (Math.clz32(n[0] ?? 0) - 24));
  if (bits < MIN_RSA_BITS || bits > MAX_RSA_BITS) {
    throw new Refusal('unsupported', `The RSA key has ${bits} bits.`, {
      fix: `Use a key of ${MIN_RSA_BITS} to ${MAX_RSA_BITS} bits.`,
    });
  }
  const isOdd = (number: Buffer): boolean => (number.at(-1) ?? 0) % 2 === 1;
  // An RSA exponent of 1 is rejected, because every padded message would be its own signature.
  if (!isOdd(n) || !isOdd(e) || (e.length === 1 && e[0] === 1) || e.length > MAX_RSA_EXPONENT_BYTES) {
    throw new Refusal('malformed', 'The RSA key is degenerate: its modulus or exponent cannot be that of a real key.');
  }
  return { kty: 'RSA', n: n.toString('base64url'), e: e.toString('base64url') };
}

export function parsePublicJwk(jwk: unknown): CanonicalPublicJwk {
  if (!isObject(jwk) || typeof jwk.kty !== 'string') throw new Refusal('malformed', 'The key is not a JWK.');
  if (PRIVATE_JWK_MEMBERS.some((member) => jwk[member] != null)) {
    throw new Refusal('malformed', 'The key holds private material, so everyone who has seen it can sign with it.', {
      fix: 'Make a new key, and give out only its public part.',
    });
  }
  if (jwk.kty === 'EC') return parseEcJwk(jwk);
  if (jwk.kty === 'OKP') return parseEd25519Jwk(jwk);
  if (jwk.kty === 'RSA') return parseRsaJwk(jwk);
  throw unsupportedKeyRefusal(jwk);
}

export function importPrevalidatedPublicJwk(jwk: CanonicalPublicJwk): KeyObject {
  try {
    return createPublicKey({ key: jwk, format: 'jwk' });
  } catch (cause) {
    throw new Refusal('malformed', 'The key is not a point on its curve.', { cause });
  }
}

export function exportCanonicalPublicJwk(key: KeyObject): CanonicalPublicJwk {
  let jwk: JsonWebKey;
  try {
    jwk = (key.type === 'private' ? createPublicKey(key) : key).export({ format: 'jwk' });
  } catch {
    throw unsupportedKeyRefusal({ kty: key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType });
  }
  return parsePublicJwk(jwk);
}
