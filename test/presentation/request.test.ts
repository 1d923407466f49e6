import { importJWK, jwtVerify } from 'jose';
import { formOf } from '../support/agent.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { begin, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { linkOn, qrCodeOn } from '../support/page.js';
import { decode, present } from '../support/wallet.js';

const STAFF = { ...SHOP, client_id: 'staff', requires: { credentialTypes: ['employee'] } };
const OLD = { ...SHOP, client_id: 'old', wallet: { profiles: ['draft', 'dome'] } };
const wallet = {
  extraTypes: ['https://example.test/terms#Mandate'],
  trustedAuthorities: ['s9tIpPmhxdiuNkHMEWNpYim8S8Y'],
};
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, STAFF, OLD], wallet }));
const requestUri = async () => new URL(linkOn((await begin(gateway)).page.text)).searchParams.get('request_uri');

test('the link is short, and names the gateway by its first key', async () => {
  const { page } = await begin(gateway);
  const [{ kid }] = (await gateway.send('/oidc/jwks')).json.keys;
  for (const link of [linkOn(page.text), qrCodeOn(page.text)]) {
    expect(link).toMatch(/^openid4vp:\/\/\?client_id=[^&]+&request_uri=[^&]+&request_uri_method=post$/);
    expect(new URL(link).searchParams.get('client_id')).toBe(`decentralized_identifier:${kid}`);
    expect(link.length).toBeLessThan(260);
  }
});

test('the request is signed by that key, and has nothing that OpenID4VP 1.0 forbids', async () => {
  const response = await fetch(await requestUri());
  expect(response.headers.get('content-type')).toBe('application/oauth-authz-req+jwt');
  const [jwk] = (await gateway.send('/oidc/jwks')).json.keys;
  const { payload, protectedHeader } = await jwtVerify(await response.text(), await importJWK(jwk));
  expect(protectedHeader).toEqual({ alg: 'ES256', typ: 'oauth-authz-req+jwt', kid: `${jwk.kid}#${jwk.kid.slice(8)}` });
  expect(payload).toEqual({
    aud: 'https://self-issued.me/v2',
    client_id: `decentralized_identifier:${jwk.kid}`,
    response_type: 'vp_token',
    response_mode: 'direct_post',
    response_uri: expect.stringContaining(`${gateway.issuer}/oid4vp/auth-response`),
    state: expect.stringMatching(/^[\w-]{22,}$/),
    nonce: expect.stringMatching(/^[\w-]{22,}$/),
    dcql_query: expect.any(Object),
    client_metadata: { vp_formats_supported: { jwt_vc_json: expect.any(Object), 'dc+sd-jwt': expect.any(Object) } },
    iat: expect.any(Number),
    exp: expect.any(Number),
  });
});

test('the query offers two formats, short and expanded type names, and only the types that the client takes', async () => {
  const { dcql_query: query } = await requestOf(gateway, await begin(gateway, { client: STAFF }));
  const [jwt, sdJwt] = query.credentials;
  expect([jwt.format, sdJwt.format]).toEqual(['jwt_vc_json', 'dc+sd-jwt']);
  expect(query.credential_sets).toEqual([{ options: [[jwt.id], [sdJwt.id]] }]);
  const expanded = 'https://www.w3.org/ns/credentials/issuer-dependent#LEARCredentialEmployee';
  expect(jwt.meta.type_values).toEqual(
    expect.arrayContaining([['LEARCredentialEmployee'], [expanded], wallet.extraTypes]),
  );
  expect(sdJwt.meta.vct_values).toContain('learcredential.employee.sd.1');
  expect(sdJwt.trusted_authorities).toEqual([{ type: 'aki', values: wallet.trustedAuthorities }]);
  expect(JSON.stringify(query)).not.toMatch(/machine/i);
});

test('it can be fetched twice, and the answer still counts', async () => {
  const login = await begin(gateway);
  const [first, second] = [await requestOf(gateway, login), await requestOf(gateway, login)];
  expect(second.nonce).toBe(first.nonce);
  expect((await present(first, await mandate())).status).toBe(200);
});

test("fetched by POST, it echoes the wallet's nonce and is made out to the wallet's issuer", async () => {
  const ask = async (form) => fetch(await requestUri(), { method: 'POST', body: formOf(form) });
  const claimsFor = async (form) => decode(await (await ask(form)).text()).claims;
  const introduced = { wallet_nonce: 'mine', wallet_metadata: '{"issuer":"https://w.example"}' };
  expect(await claimsFor(introduced)).toMatchObject({ aud: 'https://w.example', wallet_nonce: 'mine' });
  expect((await claimsFor({ wallet_metadata: '{}' })).aud).toBe('https://self-issued.me/v2');
  for (const metadata of ['{', '[]', '{"issuer":1}']) {
    expect((await (await ask({ wallet_metadata: metadata })).json()).reason).toBe('malformed');
  }
});

test('a client has its own profiles, of which the first is shown until the user picks another', async () => {
  const login = await begin(gateway, { client: OLD });
  expect(await requestOf(gateway, login)).toHaveProperty('presentation_definition');
  const pick = async (name) => requestOf(gateway, { page: await login.agent.open(`${login.page.url}?wallet=${name}`) });
  expect(await pick('oid4vp')).toHaveProperty('presentation_definition');
  expect(await pick('dome')).toHaveProperty('scope');
  expect(await requestOf(gateway, await begin(gateway, { client: OLD, agent: login.agent }))).toHaveProperty('scope');
});

test('ES256K is offered for a holder of an SD-JWT, and not for its issuer', async () => {
  const request = await requestOf(gateway, await begin(gateway));
  const offered = request.client_metadata.vp_formats_supported['dc+sd-jwt'];
  expect(offered['kb-jwt_alg_values']).toContain('ES256K');
  expect(offered['sd-jwt_alg_values']).not.toContain('ES256K');
});

test('the status of a login that does not exist is gone', async () => {
  expect((await gateway.send(`/login/${'a'.repeat(22)}/status`)).json).toEqual({ state: 'gone', secondsLeft: 0 });
});
