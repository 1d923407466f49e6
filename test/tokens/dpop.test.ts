import fc from 'fast-check';
import { calculateJwkThumbprint, SignJWT } from 'jose';
import { createMemoryReplayCache } from '../../src/gate/middleware/replay-cache.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { createDpopVerifier, DpopRejected } from '../../src/tokens/dpop.js';
import { dpopKey } from '../gate/support/callers.js';
import { fuzz } from '../support/fuzz.js';

const url = 'https://api.example.org/a~b/%C3%A9';
const request = { method: 'POST', url, accessToken: 'token' };
const key = dpopKey();
const iat = 1_800_000_000;
const proof = (claims = {}, header = {}) => key.proof('POST', url, 'token', { iat, ...claims }, header);
const withHeader = (header) =>
  proof().replace(
    /^[^.]+/,
    Buffer.from(JSON.stringify({ typ: 'dpop+jwt', jwk: key.jwk, ...header })).toString('base64url'),
  );

let time, dpop;

async function verify(...given) {
  const { thumbprint, consume } = dpop.verify(...given);
  await consume();
  return thumbprint;
}

beforeEach(() => {
  time = iat * 1000;
  dpop = createDpopVerifier({ consumeOnce: createMemoryReplayCache(() => time), now: () => time });
});

test.each([
  ['ES256', 'ec', { namedCurve: 'P-256' }],
  ['ES384', 'ec', { namedCurve: 'P-384' }],
  ['EdDSA', 'ed25519', {}],
  ['PS256', 'rsa', { modulusLength: 2048 }],
])("gives the thumbprint of jose's %s proof", async (alg, type, options) => {
  const { publicKey, privateKey } = createKeyPair(type, options);
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: 'extra' };
  const signed = await new SignJWT({ jti: '1', htm: 'POST', htu: url, iat })
    .setProtectedHeader({ alg, typ: 'dpop+jwt', jwk })
    .sign(privateKey);
  expect(await verify(signed, { method: 'POST', url })).toBe(await calculateJwkThumbprint(jwk));
});

test.each(['HTTPS://API.example.org:443/a%7Eb/%c3%a9', `${url}?query#fragment`])(
  '%s is the same address',
  async (htu) => {
    expect(await verify(proof({ htu }), request)).toBe(key.jkt);
  },
);

test.each([
  ['not a JWS', () => 'proof', /not a compact JWS/],
  ['two proofs', () => `${proof()}, ${proof()}`, /more than one/],
  ['oversized', () => proof({ padding: 'x'.repeat(8192) }), /over 8192/],
  ['another typ', () => proof({}, { typ: 'JWT' }), /typ/],
  ['a list for a typ', () => proof({}, { typ: ['dpop+jwt'] }), /typ/],
  ['an empty jti', () => proof({ jti: '' }), /no jti/],
  ['crit', () => proof({}, { crit: ['x'] }), /critical/],
  ['alg none', () => withHeader({ alg: 'none' }), /algorithm "none"/],
  ['a MAC', () => withHeader({ alg: 'HS256' }), /algorithm "HS256"/],
  ['no key', () => proof({}, { jwk: undefined }), /not a JWK/],
  ['a private key', () => proof({}, { jwk: key.privateKey.export({ format: 'jwk' }) }), /private/],
  ["another's key", () => proof({}, { jwk: dpopKey().jwk }), /not signed by its own key/],
  ['no jti', () => proof({ jti: undefined }), /no jti/],
  ['another method', () => proof({ htm: 'GET' }), /htm/],
  ['another path', () => proof({ htu: `${url}/` }), /htu/],
  ['another host', () => proof({ htu: url.replace('api', 'www') }), /htu/],
  ['another scheme', () => proof({ htu: url.replace('https', 'http') }), /htu/],
  ['no iat', () => proof({ iat: undefined }), /iat/],
  ['too old', () => proof({ iat: iat - 61 }), /iat/],
  ['too new', () => proof({ iat: iat + 61 }), /iat/],
  ['expired', () => proof({ exp: iat - 61 }), /expired/],
  ['no ath', () => proof({ ath: undefined }), /ath/],
  ['another token', () => key.proof('POST', url, 'other', { iat }), /ath/],
])('rejects: %s', async (_name, make, message) => {
  const error = await verify(make(), request).catch((error) => error);
  expect(error).toBeInstanceOf(DpopRejected);
  expect(error.message).toMatch(message);
});

test('an address that is unknown matches no proof', async () => {
  await expect(verify(proof({ htu: '' }), { ...request, url: '' })).rejects.toThrow(/htu/);
});

test('a proof stays used for as long as its iat would pass', async () => {
  const early = proof({ iat: iat + 60 });
  await verify(early, request);
  time += 120_999;
  await expect(verify(early, request)).rejects.toThrow(/used before/);
});

test("one key cannot use up another's jti", async () => {
  await verify(dpopKey().proof('POST', url, 'token', { iat, jti: '1' }), request);
  expect(await verify(proof({ jti: '1' }), request)).toBe(key.jkt);
});

test('a full memory of proofs fails rather than forgets, until the oldest expires', async () => {
  const spend = createMemoryReplayCache(() => time, 1);
  expect([await spend('a', 1), await spend('a', 1)]).toEqual([true, false]);
  await expect(spend('b', 1)).rejects.toThrow(/too many/);
  time += 1000;
  expect(await spend('b', 1)).toBe(true);
});

test('fuzz: any value in any member is accepted or rejected, and nothing else', async () => {
  const member = fc.constantFrom('typ', 'jwk', 'crit', 'jti', 'htm', 'htu', 'iat', 'exp', 'ath');
  const property = fc.asyncProperty(member, fc.jsonValue(), async (name, value) => {
    const result = await verify(proof({ [name]: value }, { [name]: value }), request).catch((error) => error);
    expect(result === key.jkt || result instanceof DpopRejected).toBe(true);
  });
  await fc.assert(property, fuzz(300));
});
