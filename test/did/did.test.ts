import { readFileSync } from 'node:fs';
import { base58 } from '@scure/base';
import fc from 'fast-check';
import { toDidKey, resolveDidToKey, importPublicJwk } from '../../src/did/index.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { fuzz } from '../support/fuzz.js';
import { describeWith, shared } from '../support/needs.js';
import { newHolder } from '../support/wallet.js';

const didOf = (hex, bytes = []) =>
  `did:key:z${base58.encode(Buffer.concat([Buffer.from(hex, 'hex'), Buffer.from(bytes)]))}`;
const jwkOf = (key) => key.export({ format: 'jwk' });

function reasonOf(read) {
  try {
    read();
    return 'valid';
  } catch (error) {
    return error.reason ?? error;
  }
}

describeWith({ data: ['did-key'] }, 'the published did:key vectors', () => {
  test.each(JSON.parse(readFileSync(shared('did-key', 'vectors.json'), 'utf8')))('$type %#', (vector) => {
    const { did, publicKeyJwk, verificationMethodId = did, multicodec } = vector;
    expect(jwkOf(resolveDidToKey(did))).toEqual(publicKeyJwk);
    expect(jwkOf(resolveDidToKey(verificationMethodId))).toEqual(publicKeyJwk);
    const canonical = toDidKey(importPublicJwk(publicKeyJwk));
    expect(canonical).toEqual(multicodec === '0xeb51' ? expect.stringMatching(/^did:key:zDn/) : did);
    expect(toDidKey(resolveDidToKey(did))).toBe(canonical);
  });
});

test.each([
  ...['P-256', 'P-384', 'P-521', 'secp256k1'].map((namedCurve) => ['ec', { namedCurve }, 20]),
  ['ed25519', {}, 20],
  ['rsa', { modulusLength: 2048 }, 1],
])('a %s key %j comes back from its did:key and its did:jwk', (type, options, times) => {
  for (let round = 0; round < times; round++) {
    const { did, jwk } = newHolder(type, options);
    expect(jwkOf(resolveDidToKey(did))).toEqual(jwk);
    expect(toDidKey(resolveDidToKey(`did:jwk:${Buffer.from(JSON.stringify(jwk)).toString('base64url')}#0`))).toBe(did);
  }
});

describe('what is no usable key', () => {
  const { jwk, did, privateKey } = newHolder();
  const rsa = createKeyPair('rsa', { modulusLength: 2048 });
  const x = Buffer.from(jwk.x, 'base64url');

  test.each([
    ['another method', 'did:web:example.org', 'unsupported'],
    ['a key for encryption', didOf('ec01', x), 'unsupported'],
    ['no DID', 'zDnae', 'malformed'],
    ['another multibase', did.replace(':z', ':m'), 'malformed'],
    ['a letter outside base58', `${did}0`, 'malformed'],
    ['a prefix alone', didOf('8024'), 'malformed'],
    ['a short point', didOf('802402', x.subarray(1)), 'malformed'],
    ['a long point', didOf('802402', [...x, 0]), 'malformed'],
    ['a point off the curve', didOf('802402', Buffer.alloc(32).fill(1, 31)), 'malformed'],
    ['the point at infinity', didOf('802400'), 'malformed'],
    ["Ed25519's neutral point", didOf('ed0101', Buffer.alloc(31)), 'malformed'],
    ['a private JWK', didOf('d1d603', JSON.stringify(jwkOf(privateKey))), 'malformed'],
    ['a private RSA key', didOf('8524', rsa.privateKey.export({ format: 'der', type: 'pkcs1' })), 'malformed'],
    ['a very long DID', `did:key:z${'2'.repeat(3000)}`, 'too_large'],
  ])('%s', (_name, text, reason) => expect(reasonOf(() => resolveDidToKey(text))).toBe(reason));

  test.each([
    ['a secret', { kty: 'oct', k: 'AAAA' }, 'malformed'],
    ['an unknown curve', { ...jwk, crv: 'P-192' }, 'unsupported'],
    ['an RSA exponent of 1', { ...jwkOf(rsa.publicKey), e: 'AQ' }, 'malformed'],
    ['a short RSA key', jwkOf(createKeyPair('rsa', { modulusLength: 1024 }).publicKey), 'unsupported'],
  ])('%s', (_name, given, reason) => expect(reasonOf(() => importPublicJwk(given))).toBe(reason));

  test('a wrong y is refused even when the right key is known', () => {
    importPublicJwk(jwk);
    const y = Buffer.from(jwk.y, 'base64url');
    y[0] ^= 1;
    expect(reasonOf(() => importPublicJwk({ ...jwk, y: y.toString('base64url') }))).toBe('malformed');
  });

  test("Java's sign byte does not make another key", () => {
    expect(toDidKey(importPublicJwk({ ...jwk, x: Buffer.from([0, ...x]).toString('base64url') }))).toBe(did);
  });

  test('any bytes after a known prefix give a key that survives the round trip, or a refusal', () => {
    const prefix = fc.constantFrom('802402', '802403', '802404', '812402', 'e70102', 'ed01', '8524', 'd1d603', '');
    const bytes = fc
      .constantFrom(0, 31, 32, 48, 64)
      .chain((length) => fc.uint8Array({ minLength: length, maxLength: length }));
    const property = fc.property(prefix, bytes, (hex, rest) => {
      const text = didOf(hex, rest);
      const reason = reasonOf(() => resolveDidToKey(text));
      expect(['valid', 'malformed', 'unsupported']).toContain(reason);
      if (reason === 'valid') {
        expect(resolveDidToKey(toDidKey(resolveDidToKey(text))).equals(resolveDidToKey(text))).toBe(true);
      }
    });
    fc.assert(property, fuzz(500));
  });
});
