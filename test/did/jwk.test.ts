import { parsePublicJwk } from '../../src/did/jwk.js';
import { newHolder } from '../support/wallet.js';

const { jwk } = newHolder();

test.each([
  ['no kty', { kty: undefined }, 'is not a JWK'],
  ['a stray character in x', { x: `${jwk.x}!` }, 'is not base64url'],
  ['an x of 33 bytes', { x: Buffer.alloc(33, 1).toString('base64url') }, 'too long for P-256'],
])('a key with %s is malformed', (_, change, words) => {
  const expected = { reason: 'malformed', message: expect.stringContaining(words) };
  expect(() => parsePublicJwk({ ...jwk, ...change })).toThrow(expect.objectContaining(expected));
});

test('an RSA exponent may be 3, but not 1', () => {
  const rsa = { kty: 'RSA', n: Buffer.alloc(256, 0xff).toString('base64url') };
  expect(parsePublicJwk({ ...rsa, e: 'Aw' }).e).toBe('Aw');
  expect(() => parsePublicJwk({ ...rsa, e: 'AQ' })).toThrow('degenerate');
});
