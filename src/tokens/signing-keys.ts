import { createPrivateKey, createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { decodeText } from '../common/text.js';
import { toDidKey } from '../did/index.js';
import { getDefaultJwsAlgForKey, computeJwkThumbprint } from '../jws/compact.js';

export type SigningAlgorithm = 'ES256' | 'RS256';

export interface SigningKey {
  /** The key id: the did:key for a P-256 key, as DOME's apps expect, or the RFC 7638 thumbprint for an RSA key. */
  kid: string;
  alg: SigningAlgorithm;
  privateKey: KeyObject;
  publicKey: KeyObject;
}

function importPrivateKey(bytes: Buffer): KeyObject {
  const SEQUENCE = 0x30;
  if (bytes[0] === SEQUENCE) return createPrivateKey({ key: bytes, format: 'der', type: 'pkcs8' });
  const pem = decodeText(bytes).replaceAll('\\n', '\n');
  if (/ENCRYPTED/.test(pem)) throw new Error('the key is encrypted; store it without a passphrase');
  const [, label, body] = /-----BEGIN ((?:EC |RSA )?PRIVATE KEY)-----([^-]+)-----END/.exec(pem) ?? [];
  if (!label || !body) throw new Error('holds no private key; `lear-gateway init` makes one');
  // The PEM body is decoded here, because editors and environment variables rewrap and indent PEM, which OpenSSL
  // rejects.
  const type = label.startsWith('EC') ? 'sec1' : label.startsWith('RSA') ? 'pkcs1' : 'pkcs8';
  return createPrivateKey({ key: Buffer.from(body, 'base64'), format: 'der', type });
}

export function parseSigningKey(bytes: Buffer): SigningKey {
  const privateKey = importPrivateKey(bytes);
  const publicKey = createPublicKey(privateKey);
  const alg = getDefaultJwsAlgForKey(publicKey);
  if (alg === 'ES256') return { kid: toDidKey(publicKey), alg, privateKey, publicKey };
  if (alg !== 'RS256' || (publicKey.asymmetricKeyDetails?.modulusLength ?? 0) < 2048) {
    throw new Error('must be a P-256 key, or an RSA key of 2048 bits or more');
  }
  return { kid: computeJwkThumbprint(publicKey.export({ format: 'jwk' })), alg, privateKey, publicKey };
}

/**
 * The gateway's signing keys. The first key of each algorithm signs, and all keys verify and are published. Rotating a
 * key takes three deployments: add the new key last, move it first once every JWKS cache has it, and remove the old key
 * once the sessions that it signed have ended.
 */
export class KeyRing {
  readonly all: readonly SigningKey[];
  readonly jwks: { keys: JsonWebKey[] };

  constructor(keys: readonly SigningKey[]) {
    this.all = keys;
    const published = keys.map(({ kid, alg, publicKey }) => ({
      ...publicKey.export({ format: 'jwk' }),
      kid,
      alg,
      use: 'sig',
    }));
    this.jwks = { keys: published };
  }

  getSigningKey(alg: SigningAlgorithm = 'ES256'): SigningKey {
    const key = this.all.find((candidate) => candidate.alg === alg);
    if (!key) throw new Error(`No signing key for ${alg}`);
    return key;
  }

  find(kid: unknown): SigningKey | undefined {
    return this.all.find((key) => key.kid === kid);
  }
}
