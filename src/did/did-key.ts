// A did:key is "z" followed by the base58 encoding of a multicodec varint and the key. The leading base58 characters
// vary with the key's length, so the key type can be read only from the decoded varint.
import { createPublicKey, ECDH } from 'node:crypto';
import { base58 } from '@scure/base';
import { parseJson } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import {
  exportCanonicalPublicJwk,
  importPrevalidatedPublicJwk,
  parsePublicJwk,
  type CanonicalPublicJwk,
} from './jwk.js';

export const DID_KEY_PREFIX = 'did:key:';

interface KeyMulticodec {
  name: string;
  prefix: Buffer;
  read: (bytes: Buffer) => unknown;
}

function createEcKeyMulticodec(name: string, openSslName: string, prefix: string): KeyMulticodec {
  const read = (bytes: Buffer): unknown => {
    const point = ECDH.convertKey(bytes, openSslName, undefined, undefined, 'uncompressed') as Buffer;
    const middle = (point.length + 1) / 2;
    return { kty: 'EC', crv: name, x: point.toString('base64url', 1, middle), y: point.toString('base64url', middle) };
  };
  return { name, prefix: Buffer.from(prefix, 'hex'), read };
}

const KEY_MULTICODECS: KeyMulticodec[] = [
  createEcKeyMulticodec('P-256', 'prime256v1', '8024'),
  createEcKeyMulticodec('P-384', 'secp384r1', '8124'),
  createEcKeyMulticodec('P-521', 'secp521r1', '8224'),
  createEcKeyMulticodec('secp256k1', 'secp256k1', 'e701'),
  {
    name: 'Ed25519',
    prefix: Buffer.from('ed01', 'hex'),
    read: (bytes) => ({ kty: 'OKP', crv: 'Ed25519', x: bytes.toString('base64url') }),
  },
  { name: 'RSA', prefix: Buffer.from('8524', 'hex'), read: readPkcs1PublicKeyAsJwk },
  {
    name: 'jwk_jcs-pub',
    prefix: Buffer.from('d1d603', 'hex'),
    read: (bytes) => parseJson(bytes.toString(), 'The key'),
  },
];

function readPkcs1PublicKeyAsJwk(bytes: Buffer): unknown {
  const key = createPublicKey({ key: bytes, format: 'der', type: 'pkcs1' });
  // createPublicKey also accepts a private key and derives the public key. Comparing the re-exported bytes rejects
  // private keys.
  if (!key.export({ format: 'der', type: 'pkcs1' }).equals(bytes)) throw new Error('not a DER RSAPublicKey');
  return exportCanonicalPublicJwk(key);
}

function decodeDidKeyBytes(did: string): Buffer {
  try {
    if (did[DID_KEY_PREFIX.length] === 'z') return Buffer.from(base58.decode(did.slice(DID_KEY_PREFIX.length + 1)));
  } catch {
    // Invalid base58 falls through to the same refusal as an unsupported multibase prefix.
  }
  throw new Refusal(
    'malformed',
    `${quoteUntrustedValue(did)} is not a did:key: "z" and base58 must follow the method.`,
  );
}

export function decodeDidKey(did: string): CanonicalPublicJwk {
  const bytes = decodeDidKeyBytes(did);
  const codec = KEY_MULTICODECS.find(({ prefix }) => prefix.equals(bytes.subarray(0, prefix.length)));
  if (!codec) {
    throw new Refusal(
      'unsupported',
      `${quoteUntrustedValue(did)} holds an unknown kind of key (${bytes.toString('hex', 0, 2)}).`,
      {
        fix: `Use a did:key in one of these forms: ${KEY_MULTICODECS.map(({ name }) => name).join(', ')}.`,
      },
    );
  }
  let jwk: unknown;
  try {
    jwk = codec.read(bytes.subarray(codec.prefix.length));
  } catch (cause) {
    if (cause instanceof Refusal) throw cause;
    throw new Refusal('malformed', `${quoteUntrustedValue(did)} does not hold a public ${codec.name} key.`, { cause });
  }
  return parsePublicJwk(jwk);
}

function encodePublicKeyBytes(jwk: CanonicalPublicJwk): Buffer {
  if (jwk.kty === 'RSA') return importPrevalidatedPublicJwk(jwk).export({ format: 'der', type: 'pkcs1' });
  const x = Buffer.from(jwk.x, 'base64url');
  if (jwk.kty === 'OKP') return x;
  const parity = (Buffer.from(jwk.y, 'base64url').at(-1) ?? 0) % 2;
  return Buffer.concat([Buffer.of(2 + parity), x]);
}

const formatDidKey = (...segments: Buffer[]): string => `${DID_KEY_PREFIX}z${base58.encode(Buffer.concat(segments))}`;

export function encodeDidKey(jwk: CanonicalPublicJwk): string {
  const name = jwk.kty === 'RSA' ? 'RSA' : jwk.crv;
  const codec = KEY_MULTICODECS.find((candidate) => candidate.name === name);
  if (!codec) throw new Refusal('unsupported', `A ${name} key has no did:key.`);
  return formatDidKey(codec.prefix, encodePublicKeyBytes(jwk));
}

const DOME_MALFORMED_MULTICODEC = Buffer.from('120004', 'hex');
const DOME_MALFORMED_DID_PATTERN = /^did:key:z\w{91}(?=#|$)/;

/**
 * Repairs the malformed did:key of DOME's issuer 2.2, which writes the P-256 multicodec as two plain bytes instead of a
 * varint, followed by an uncompressed point. The key is unambiguous, so the prefix is corrected. Other identifiers are
 * returned unchanged.
 */
export function repairDomeDid(id: string): string {
  const [did] = DOME_MALFORMED_DID_PATTERN.exec(id) ?? [];
  if (did === undefined) return id;
  const bytes = decodeDidKeyBytes(did);
  return DOME_MALFORMED_MULTICODEC.equals(bytes.subarray(0, 3))
    ? formatDidKey(Buffer.from('8024', 'hex'), bytes.subarray(2))
    : id;
}
