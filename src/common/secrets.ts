import { createHmac, hash, randomFillSync, timingSafeEqual, type KeyObject } from 'node:crypto';

// Random bytes are generated in bulk, because each call to the random number generator has a high fixed cost.
const randomPool = Buffer.alloc(4096);
let randomPoolOffset = randomPool.length;

/** Returns a random base64url token. The default length is 128 bits, which is 22 characters. */
export function randomToken(bytes = 16): string {
  if (randomPoolOffset + bytes > randomPool.length) {
    randomFillSync(randomPool);
    randomPoolOffset = 0;
  }
  randomPoolOffset += bytes;
  return randomPool.toString('base64url', randomPoolOffset - bytes, randomPoolOffset);
}

/** Returns a SHA-256 hash in base64url, the form in which secrets are stored and in which JOSE writes digests. */
export function sha256Base64url(value: string | Uint8Array): string {
  return hash('sha256', value, 'base64url');
}

/** Compares two secrets in constant time, so that timing reveals nothing about either value. */
export function secretsEqual(actual: string, expected: string): boolean {
  return timingSafeEqual(hash('sha256', actual, 'buffer'), hash('sha256', expected, 'buffer'));
}

/** Derives a 32-byte secret for one purpose from a private key. Every replica with that key derives the same secret. */
export const deriveSecret = (privateKey: KeyObject, purpose: string): Buffer =>
  createHmac('sha256', Buffer.from(privateKey.export({ format: 'jwk' }).d ?? '', 'base64url'))
    .update(purpose)
    .digest();
