import { hash } from 'node:crypto';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { COMPANY, mandate } from '../support/mandates.js';
import { decode } from '../support/wallet.js';

const NARROW = { ...SHOP, client_id: 'narrow', domains: ['Ports'] };
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, NARROW] }));
const parameters = { scope: 'openid learcredential' };

test('the session token has these claims and no others', async () => {
  const { tokens, claims, mandate: held } = await logIn(gateway, { parameters: { scope: 'openid profile email' } });
  const inDome = { type: 'Domain', domain: ['DOME'] };
  expect(decode(tokens.access_token).header).toEqual({ alg: 'ES256', typ: 'at+jwt', kid: expect.any(String) });
  expect(claims).toEqual({
    iss: gateway.issuer,
    sub: held.holder.did,
    aud: 'shop',
    client_id: 'shop',
    iat: expect.any(Number),
    exp: claims.iat + 600,
    jti: expect.any(String),
    sid: expect.any(String),
    scope: 'openid profile email',
    organization: { id: COMPANY, name: 'GoodAir S.L.' },
    powers: [
      { id: 'p1', ...inDome, function: 'Onboarding', action: ['Execute'] },
      { id: 'p2', ...inDome, function: 'ProductOffering', action: ['Create', 'Update'] },
    ],
    login_method: 'same_device',
    trust_level: 'advanced',
  });
});

test('the ID token is tied to the request and to the access token', async () => {
  const { tokens, claims } = await logIn(gateway);
  const half = hash('sha256', tokens.access_token, 'buffer').toString('base64url', 0, 16);
  expect(decode(tokens.id_token).claims).toMatchObject({
    aud: 'shop',
    nonce: 'the-nonce',
    at_hash: half,
    sid: claims.sid,
  });
});

test('with five powers, each with a UUID, the token is under 2 KB', async () => {
  const power = () => ({
    id: crypto.randomUUID(),
    function: 'ProductOffering',
    action: ['Create', 'Update', 'Delete'],
  });
  const { tokens } = await logIn(gateway, { mandate: await mandate({ powers: Array.from({ length: 5 }, power) }) });
  expect(tokens.access_token.length).toBeLessThan(2000);
});

test('no token outlives the mandate', async () => {
  const validUntil = Math.floor(Date.now() / 1000 + 100) * 1000;
  const { tokens, claims } = await logIn(gateway, { mandate: await mandate({ validUntil }) });
  expect([claims.exp, decode(tokens.id_token).claims.exp]).toEqual([validUntil / 1000, validUntil / 1000]);
});

test('scope learcredential adds the credential as an object and as a string', async () => {
  const { tokens, claims, mandate: held } = await logIn(gateway, { parameters });
  expect(claims.vc).toEqual(decode(held.credential).claims.vc);
  expect(JSON.parse(decode(tokens.id_token).claims.vc_json)).toEqual(claims.vc);
});

test("it leaves out the parents' JWTs", async () => {
  const parent = await mandate();
  const { tokens, claims } = await logIn(gateway, { parameters, mandate: await mandate({ parent }) });
  expect(claims.vc.credentialSubject.mandate.power).toHaveLength(2);
  expect(JSON.stringify([claims, decode(tokens.id_token)])).not.toContain(parent.credential.split('.')[2]);
});

test("it shows a client no power outside that client's domains", async () => {
  const powers = [
    { function: 'Onboarding', action: ['Execute'] },
    { function: 'Customs', action: ['Declare'], domain: ['Ports'] },
  ];
  const { claims } = await logIn(gateway, { client: NARROW, parameters, mandate: await mandate({ powers }) });
  expect(claims.vc.credentialSubject.mandate.power).toEqual(claims.powers);
  expect(JSON.stringify(claims)).not.toContain('Onboarding');
});
