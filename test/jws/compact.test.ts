import fc from 'fast-check';
import { CompactSign, compactVerify } from 'jose';
import { Refusal } from '../../src/common/refusal.js';
import { isJwsSignedBy, parseJws, signJws } from '../../src/jws/compact.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { fuzz } from '../support/fuzz.js';

const ec = (namedCurve) => createKeyPair('ec', { namedCurve });
const rsa = createKeyPair('rsa', { modulusLength: 2048 });
const p256 = ec('P-256');
const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const refusal = (reason) => expect.objectContaining({ reason });

test.each([
  ['ES256', p256],
  ['ES384', ec('P-384')],
  ['ES512', ec('P-521')],
  ['EdDSA', createKeyPair('ed25519')],
  ...['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'].map((alg) => [alg, rsa]),
])('%s agrees with jose in both directions', async (alg, { privateKey, publicKey }) => {
  const theirs = await new CompactSign(Buffer.from('{"a":1}')).setProtectedHeader({ alg }).sign(privateKey);
  expect(isJwsSignedBy(parseJws(theirs, 'It'), publicKey)).toBe(true);

  const { payload } = await compactVerify(signJws({ alg }, { a: 1 }, privateKey), publicKey);
  expect(Buffer.from(payload).toString()).toBe('{"a":1}');
});

test('another key, another kind of key or a changed payload does not verify', () => {
  const jws = signJws({}, { a: 1 }, p256.privateKey);
  expect(isJwsSignedBy(parseJws(jws, 'It'), ec('P-256').publicKey)).toBe(false);
  expect(isJwsSignedBy(parseJws(jws, 'It'), rsa.publicKey)).toBe(false);
  expect(isJwsSignedBy(parseJws(jws.replace(part({ a: 1 }), part({ a: 2 })), 'It'), p256.publicKey)).toBe(false);
});

test.each(['none', 'HS256', 'constructor', 7, undefined])('alg %s is unsupported', (alg) => {
  const jws = parseJws(`${part({ alg })}.${part({})}.`, 'It');
  expect(() => isJwsSignedBy(jws, p256.publicKey)).toThrow(refusal('unsupported'));
});

test('a short RSA key is unsupported', () => {
  const { privateKey, publicKey } = createKeyPair('rsa', { modulusLength: 1024 });
  expect(() => isJwsSignedBy(parseJws(signJws({}, {}, privateKey), 'It'), publicKey)).toThrow(refusal('unsupported'));
});

test('deep nesting is refused before anything recurses over it', () => {
  const payload = Buffer.from(`{"a":${'['.repeat(50_000)}${']'.repeat(50_000)}}`).toString('base64url');
  expect(() => parseJws(`${part({})}.${payload}.`, 'It')).toThrow(refusal('too_large'));
});

test('fuzz: an edited JWS is refused, fails to verify, or says what the original said', () => {
  const jws = signJws({}, { sub: 'someone' }, p256.privateKey);
  const edited = fc
    .tuple(fc.nat(jws.length), fc.nat(3), fc.string({ maxLength: 3 }))
    .map(([at, cut, text]) => jws.slice(0, at) + text + jws.slice(at + cut));
  const outcome = (text) => {
    try {
      const parsed = parseJws(text, 'It');
      return isJwsSignedBy(parsed, p256.publicKey) ? JSON.stringify(parsed.payload) : 'no';
    } catch (error) {
      return error instanceof Refusal ? 'no' : error;
    }
  };
  fc.assert(
    fc.property(edited, (text) => void expect(['no', '{"sub":"someone"}']).toContain(outcome(text))),
    fuzz(500),
  );
});

test('a key does not sign under the name of another algorithm', () => {
  expect(() => signJws({ alg: 'ES384' }, {}, createKeyPair().privateKey)).toThrow('cannot sign with ES384');
});
