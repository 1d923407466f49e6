import { createPrivateKey, createPublicKey, generateKeyPairSync, type KeyObject } from 'node:crypto';

type KeyType = 'ec' | 'rsa' | 'ed25519' | 'ed448' | 'x25519';

/**
 * A new key, by default P-256. It goes through its encoding because a key straight from the generator shares a lock with
 * the job that made it: Node.js 20 hangs for good if that job is collected while the key is being read.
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

/** A private key as PKCS#8 in PEM. */
export const exportPrivateKeyPem = (key: KeyObject): string => key.export({ type: 'pkcs8', format: 'pem' }).toString();
