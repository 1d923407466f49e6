import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';

type KeyType = 'ec' | 'rsa' | 'ed25519' | 'ed448' | 'x25519';

/**
 * Generates a key pair, P-256 by default. The key is exported and re-imported to avoid a Node.js 20 deadlock: a freshly
 * generated key shares a lock with its generation job, and the process hangs if that job is garbage-collected while the
 * key is being read.
 */
export function createKeyPair(
  type: KeyType = 'ec',
  options: { namedCurve?: string; modulusLength?: number } = { namedCurve: 'P-256' },
): { privateKey: KeyObject; publicKey: KeyObject } {
  const privateKeyEncoding = { type: 'pkcs8', format: 'der' } as const;
  const generate = generateKeyPairSync as (type: KeyType, options: object) => unknown;
  const { privateKey: key } = generate(type, { ...options, privateKeyEncoding }) as { privateKey: Buffer };
  const privateKey = createPrivateKey({ key, ...privateKeyEncoding });
  return { privateKey, publicKey: createPublicKey(privateKey) };
}

/** Exports a private key as PKCS#8 in PEM. */
export const exportPrivateKeyPem = (key: KeyObject): string => key.export({ type: 'pkcs8', format: 'pem' }).toString();
