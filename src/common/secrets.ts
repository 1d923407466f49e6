import { createHmac, hash, randomFillSync, timingSafeEqual, type KeyObject } from 'node:crypto';

// One call to the generator costs far more than the bytes that it yields, so they are drawn in bulk.
const randomPool = Buffer.alloc(4096);
let randomPoolOffset = randomPool.length;

/** Random bytes as base64url. The default gives 128 bits in 22 characters. */
export function randomToken(bytes = 16): string {
  if (randomPoolOffset + bytes > randomPool.length) {
    randomFillSync(randomPool);
    randomPoolOffset = 0;
  }
  randomPoolOffset += bytes;
  return randomPool.toString('base64url', randomPoolOffset - bytes, randomPoolOffset);
}

/** SHA-256 as base64url: the form in which a secret is stored, and the one that JOSE uses for digests. */
export function sha256Base64url(value: string | Uint8Array): string {
  return hash('sha256', value, 'base64url');
}

/** Compares in time that tells nothing about either value. */
export function secretsEqual(given: string, expected: string): boolean {
  return timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', expected, 'buffer'));
}

/** 32 secret bytes for one purpose, the same on every replica that has the private key. */
export const deriveSecret = (privateKey: KeyObject, purpose: string): Buffer =>
  createHmac('sha256', Buffer.from(privateKey.export({ format: 'jwk' }).d ?? '', 'base64url'))
    .update(purpose)
    .digest();
