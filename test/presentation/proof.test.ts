import { sign } from 'node:crypto';
import { base58 } from '@scure/base';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { attempt, begin, logIn, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { newHolder, parametersFor, post, presentation, seconds } from '../support/wallet.js';

const gateway = gatewayFor(() => testGateway());
const thief = newHolder();
const refused = (reason, words = '') => ({
  status: 400,
  json: { error: 'invalid_request', reason, error_description: expect.stringContaining(words) },
});

describe("the mandatee's did:key", () => {
  test.each([
    ...['P-256', 'P-384', 'P-521', 'secp256k1'].map((namedCurve) => [namedCurve, 'ec', { namedCurve }]),
    ['Ed25519', 'ed25519', {}],
    ['RSA', 'rsa', { modulusLength: 2048 }],
  ])('may be %s', async (_, type, options) => {
    const holder = newHolder(type, options);
    expect((await logIn(gateway, { mandate: await mandate({ holder }) })).claims.sub).toBe(holder.did);
  });

  test('may be jwk_jcs-pub, and the wallet may name it in either form', async () => {
    const holder = newHolder();
    const { crv, kty, x, y } = holder.jwk;
    const bytes = Buffer.concat([Buffer.from('d1d603', 'hex'), Buffer.from(JSON.stringify({ crv, kty, x, y }))]);
    const long = await mandate({ holder: { ...holder, did: `did:key:z${base58.encode(bytes)}` } });
    expect((await logIn(gateway, { mandate: long })).claims.sub).toBe(long.holder.did);
    expect((await attempt(gateway, { mandate: { ...long, holder } })).answer.status).toBe(200);
  });
});

test.each([
  ['a bare did:key', ({ did }) => did],
  ['a relative one', () => '#key-1'],
  ['a did:jwk', ({ jwk }) => `did:jwk:${Buffer.from(JSON.stringify(jwk)).toString('base64url')}#thumbprint`],
  ['none', () => undefined],
])("the presentation's kid may be %s", async (_, kid) => {
  const held = await mandate();
  expect((await attempt(gateway, { mandate: held, header: { kid: kid(held.holder) } })).answer.status).toBe(200);
});

describe.each(['jwt_vc_json', 'dc+sd-jwt'])('as %s', (format) => {
  /** `change` gets the request and the mandate, and gives overlays or another holder. */
  async function answerTo(change) {
    const [request, held] = [await requestOf(gateway, await begin(gateway)), await mandate({ format })];
    const { holder = held.holder, ...overlay } = await change(request, held);
    return post(request, parametersFor(request, presentation(request, { ...held, holder }, overlay)));
  }

  test.each([
    ['a list for aud', ({ client_id: id }) => ({ claims: { aud: ['other', id] } })],
    ['a clock that is a little fast', () => ({ claims: { iat: seconds() + 2, nbf: seconds() + 2 } })],
  ])('a proof with %s is accepted', async (_, change) => expect((await answerTo(change)).status).toBe(200));

  test.each([
    ['no nonce', 'nonce_mismatch', () => ({ claims: { nonce: undefined } })],
    [
      "another login's nonce",
      'nonce_mismatch',
      async () => ({ claims: { nonce: (await requestOf(gateway, await begin(gateway))).nonce } }),
    ],
    ['no aud', 'audience_mismatch', () => ({ claims: { aud: undefined } })],
    ['an aud without the prefix', 'audience_mismatch', ({ client_id: id }) => ({ claims: { aud: id.slice(25) } })],
    ['the issuer for aud', 'audience_mismatch', () => ({ claims: { aud: gateway.issuer } })],
    ['an iat in the future', 'malformed', () => ({ claims: { iat: seconds() + 90 } })],
    ['an nbf in the future', 'malformed', () => ({ claims: { nbf: seconds() + 90 } })],
    ['an exp in the past', 'malformed', () => ({ claims: { exp: seconds() - 90 } })],
    ['an iat an hour ago', 'malformed', () => ({ claims: { iat: seconds() - 3600 } })],
    ['a time that is text', 'malformed', () => ({ claims: { exp: 'never' } })],
    ['an unknown crit', 'malformed', () => ({ header: { crit: ['b64'], b64: false } })],
    ["another's kid", 'holder_mismatch', () => ({ header: { kid: thief.did } })],
    ["another's iss", 'holder_mismatch', () => ({ claims: { iss: thief.did } })],
    ["a thief's own key", 'holder_mismatch', () => ({ holder: thief, header: { jwk: thief.jwk } })],
    [
      "a thief's signature in the mandatee's name",
      'signature_invalid',
      (_request, { holder }) => ({ holder: { ...holder, privateKey: thief.privateKey } }),
    ],
  ])('a proof with %s is refused as %s', async (_, reason, change) => {
    expect(await answerTo(change)).toMatchObject(refused(reason));
  });
});

test.each(['none', 'HS256'])('a presentation with alg %s is refused', async (alg) => {
  const request = await requestOf(gateway, await begin(gateway));
  const [, payload] = presentation(request, await mandate()).split('.');
  const unsigned = `${Buffer.from(JSON.stringify({ alg })).toString('base64url')}.${payload}.`;
  expect(await post(request, parametersFor(request, unsigned))).toMatchObject(refused('unsupported', alg));
});

test('a credential with no proof around it is refused', async () => {
  const bare = async (format) => {
    const request = await requestOf(gateway, await begin(gateway));
    return post(request, parametersFor(request, (await mandate({ format })).credential));
  };
  expect(await bare('jwt_vc_json')).toMatchObject(refused('malformed', 'no presentation'));
  expect(await bare('dc+sd-jwt')).toMatchObject(refused('holder_mismatch', 'no key-binding JWT'));
});

test.each([
  ['holds 0 credentials', () => []],
  ['holds 2 credentials', ({ credential }) => [credential, credential]],
  [
    'cannot be presented as jwt_vc_json',
    async ({ holder }) => [(await mandate({ holder, format: 'dc+sd-jwt' })).credential],
  ],
])('a presentation is refused that %s', async (words, credentials) => {
  const held = await mandate();
  const claims = { vp: { verifiableCredential: await credentials(held) } };
  expect((await attempt(gateway, { mandate: held, claims })).answer).toMatchObject(refused('malformed', words));
});

test('a Data Model 2.0 presentation, with an enveloped credential, is accepted', async () => {
  const held = await mandate();
  const enveloped = { type: 'EnvelopedVerifiableCredential', id: `data:application/vc+jwt,${held.credential}` };
  const claims = { vp: undefined, verifiableCredential: [enveloped] };
  expect((await attempt(gateway, { mandate: held, claims })).answer.status).toBe(200);
});

test('a mandate that ended within the leeway gets no session', async () => {
  const { answer } = await attempt(gateway, { mandate: await mandate({ validUntil: Date.now() - 5000 }) });
  expect(answer).toMatchObject(refused('credential_expired'));
});

test.each([
  ['P-384', 'sha256', true, 'Sign with ES384'],
  ['P-384', 'sha384', true, 'Sign with ES384'],
  ['secp256k1', 'sha256', true, 'Sign with ES256K'],
  ['P-384', 'sha256', false, "not signed with the mandatee's key"],
])('a %s key under ES256, with %s, is named if it signed (%s)', async (namedCurve, digest, own, words) => {
  const held = await mandate({ holder: newHolder('ec', { namedCurve }) });
  const request = await requestOf(gateway, await begin(gateway));
  const input = `${Buffer.from('{"alg":"ES256"}').toString('base64url')}.${presentation(request, held).split('.')[1]}`;
  const key = { key: (own ? held.holder : thief).privateKey, dsaEncoding: 'ieee-p1363' };
  const presented = `${input}.${sign(digest, Buffer.from(input), key).toString('base64url')}`;
  expect(await post(request, parametersFor(request, presented))).toMatchObject(refused('signature_invalid', words));
});

test('a key-binding JWT of another typ is malformed', async () => {
  const { answer } = await attempt(gateway, {
    mandate: await mandate({ format: 'dc+sd-jwt' }),
    header: { typ: 'JWT' },
  });
  expect(answer.json).toMatchObject({ reason: 'malformed', error_description: expect.stringContaining('kb+jwt') });
});
