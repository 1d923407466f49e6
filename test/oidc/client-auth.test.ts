import { sign } from 'node:crypto';
import { assertionOf, expectError, JWT_BEARER, SPA } from '../support/clients.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { basic } from '../support/login.js';
import { startServer } from '../support/servers.js';
import { newHolder, seconds } from '../support/wallet.js';

const [ec, rsa, did, rotated] = [newHolder(), newHolder('rsa', { modulusLength: 2048 }), newHolder(), newHolder()];
const dome = newHolder();
const ODD = { client_id: 'a b:c', client_secret: 'p+q %2F:é&0123456789abcdefghij', grant_types: [] };
const POST = { ...SHOP, client_id: 'post', token_endpoint_auth_method: 'client_secret_post' };
let published = [{ ...ec.jwk, kid: 'one' }];
const keyServer = await startServer((req, res) =>
  req.url === '/broken'
    ? res.writeHead(500).end()
    : res.end(JSON.stringify({ keys: req.url === '/keys' ? published : [ec.jwk] })),
);
afterAll(keyServer.close);

const withKeys = [
  { client_id: 'keys', jwks: { keys: [{ ...ec.jwk, kid: 'ec' }, rsa.jwk] } },
  { client_id: 'pinned', jwks: { keys: [rsa.jwk] }, token_endpoint_auth_signing_alg: 'PS256' },
  { client_id: 'remote', jwks_uri: `${keyServer.url}/keys` },
  { client_id: 'fixed', jwks_uri: `${keyServer.url}/fixed` },
  { client_id: 'broken', jwks_uri: `${keyServer.url}/broken` },
  { client_id: did.did },
  { client_id: dome.did, profile: 'dome' },
].map((client) => ({ ...client, grant_types: [] }));
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, SPA, ODD, POST, ...withKeys], outbound: {} }));

// Revoking an unknown token needs nothing but a client.
const call = (form, headers) => gateway.post('/oidc/revoke', { token: 'none', ...form }, headers);
const signed = (...parts) => call(assertionOf(gateway, ...parts));

describe('by secret', () => {
  test('works in the header and in the form', async () => {
    expect((await call({}, basic(SHOP))).status).toBe(200);
    expect((await call({ client_id: 'shop', client_secret: SHOP.client_secret })).status).toBe(200);
  });

  test('works form-encoded as RFC 6749 says, and with the secret as it is', async () => {
    const raw = Buffer.from(`a+b%3Ac:${ODD.client_secret}`).toString('base64');
    expect((await call({}, basic(ODD))).status).toBe(200);
    expect((await call({}, { authorization: `basic ${raw}` })).status).toBe(200);
  });

  test('a public client may name itself in the header, with an empty secret', async () => {
    const named = (client, secret) => call({}, basic({ ...client, client_secret: secret }));
    expect((await named(SPA, '')).status).toBe(200);
    expectError(await named(SPA, 'x'), 401, 'invalid_client', 'not client_secret_basic');
    expectError(await named(SHOP, ''), 401, 'invalid_client', 'secret is wrong');
    expectError(await named({ client_id: 'keys' }, ''), 401, 'invalid_client', 'not client_secret_basic');
  });

  test('a failed Basic is challenged', async () => {
    const answer = await call({}, basic({ ...SHOP, client_secret: 'wrong' }));
    expectError(answer, 401, 'invalid_client', 'secret is wrong');
    expect(answer.headers.get('www-authenticate')).toMatch(/^Basic /);
  });

  test.each([
    ['names no client', {}],
    ['is not registered', { client_id: 'nobody', client_secret: 'x' }],
    ['secret is wrong', { client_id: 'shop', client_secret: 'wrong' }],
    ['not none', { client_id: 'shop' }],
    ['not none', { client_id: 'shop', client_secret: '' }],
    ['not client_secret_post', { client_id: 'spa', client_secret: 'x' }],
    ['not client_secret_post', { client_id: 'keys', client_secret: 'x' }],
  ])('is refused: %s', async (words, form) => expectError(await call(form), 401, 'invalid_client', words));

  test.each([
    ['not client_secret_basic', {}, basic(POST)],
    ['not the client that authenticates', { client_id: 'spa' }, basic(SHOP)],
    ['not base64 of', {}, { authorization: 'Basic !!!' }],
  ])('is refused with a header: %s', async (words, form, headers) => {
    expectError(await call(form, headers), 401, 'invalid_client', words);
  });

  test('two methods at once are refused', async () => {
    expectError(
      await call({ client_secret: SHOP.client_secret }, basic(SHOP)),
      400,
      'invalid_request',
      'more than one',
    );
  });
});

describe('by private_key_jwt', () => {
  test.each([
    ['keys', ec, /DER-encoded.*RFC 7518 section 3\.4/],
    ['fixed', ec, /DER-encoded/],
    [did.did, did, /DER-encoded/],
    ['keys', rotated, /not signed with a key of this client/],
  ])('%#: a signature in DER is named, if the key made it', async (id, { privateKey }, words) => {
    const form = assertionOf(gateway, id, privateKey);
    const input = form.client_assertion.split('.', 2).join('.');
    const assertion = `${input}.${sign('sha256', Buffer.from(input), privateKey).toString('base64url')}`;
    expectError(await call({ ...form, client_assertion: assertion }), 401, 'invalid_client', words);
  });

  test('a request object is no assertion, even without a response_type', async () => {
    const answer = await signed('keys', rsa.privateKey, {}, { typ: 'oauth-authz-req+jwt' });
    expectError(answer, 401, 'invalid_client', 'is a request object');
  });

  test('works with each registered key, with a did:key id, and without client_id', async () => {
    expect((await signed('keys', ec.privateKey, {}, { kid: 'ec' })).status).toBe(200);
    expect((await signed('keys', rsa.privateKey)).status).toBe(200);
    expect((await signed('pinned', rsa.privateKey, {}, { alg: 'PS256' })).status).toBe(200);
    expect((await call({ ...assertionOf(gateway, did.did, did.privateKey), client_id: undefined })).status).toBe(200);
  });

  test('may be made out to the token endpoint, and by a clock that is a little fast', async () => {
    const claims = { aud: [`${gateway.issuer}/oidc/token`], nbf: seconds() + 2, iat: seconds() + 2 };
    expect((await signed('keys', ec.privateKey, claims)).status).toBe(200);
  });

  test('works once', async () => {
    const form = assertionOf(gateway, 'keys', ec.privateKey, { jti: 'same' });
    expect((await call(form)).status).toBe(200);
    expectError(await call(form), 401, 'invalid_client', 'used before');
    expectError(await signed('keys', ec.privateKey, { jti: 'same' }), 401, 'invalid_client', 'used before');
    expect((await signed(did.did, did.privateKey, { jti: 'same' })).status).toBe(200);
  });

  test.each([
    ['iss and sub', () => ({ iss: 'shop' })],
    ['aud is', () => ({ aud: 'https://elsewhere.test' })],
    ['aud is', () => ({ aud: [gateway.issuer, 'https://elsewhere.test'] })],
    ['aud is nothing', () => ({ aud: undefined })],
    ['has no exp', () => ({ exp: undefined })],
    ['exp is not a number', () => ({ exp: 'soon' })],
    ['in the past', () => ({ exp: seconds() - 120 })],
    ['in the future', () => ({ nbf: seconds() + 120 })],
    ['at most 3600', () => ({ exp: seconds() + 86_400 })],
    ['at most 3600', () => ({ exp: Date.now() + 60_000 })],
    ['has no jti', () => ({ jti: undefined })],
    ['is a request object', () => ({ response_type: 'code' })],
  ])('is refused for its claims: %s', async (words, claims) => {
    expectError(await signed('keys', ec.privateKey, claims()), 401, 'invalid_client', words);
  });

  test.each([
    ['is a request object', () => signed('keys', ec.privateKey, {}, { typ: 'oauth-authz-req+jwt' })],
    ['is a request object', () => signed('keys', ec.privateKey, {}, { typ: 'Application/OAuth-Authz-Req+JWT' })],
    ['not signed with a key of this client', () => signed('keys', did.privateKey)],
    ['not signed with a key of this client', () => signed('keys', did.privateKey, {}, { jwk: did.jwk })],
    ['not signed with a key of this client', () => signed(did.did, ec.privateKey, {}, { kid: ec.did })],
    ['not with PS256', () => signed('pinned', rsa.privateKey)],
    ['has a crit header', () => signed('keys', ec.privateKey, {}, { crit: ['b64'] })],
    ['not private_key_jwt', () => signed('shop', ec.privateKey)],
    ['not a compact JWS', () => call({ client_assertion_type: JWT_BEARER, client_assertion: 'x' })],
    ['client_assertion_type must be', () => call({ client_assertion: 'x' })],
  ])('is refused: %s', async (words, send) => expectError(await send(), 401, 'invalid_client', words));

  test('is told to try again while its key set cannot be fetched', async () => {
    const answer = await signed('broken', ec.privateKey);
    expectError(answer, 503, 'temporarily_unavailable', 'cannot be fetched');
    expect([answer.json.reason, answer.headers.get('retry-after')]).toEqual(['client_keys_unavailable', '5']);
  });

  test.each(['none', 'HS256'])('is refused with alg %s', async (alg) => {
    const form = assertionOf(gateway, did.did, did.privateKey);
    const unsigned = `${Buffer.from(JSON.stringify({ alg })).toString('base64url')}.${form.client_assertion.split('.')[1]}.`;
    expectError(await call({ ...form, client_assertion: unsigned }), 401, 'invalid_client', 'is not accepted');
  });

  test('a jwks_uri is cached, and asked again for a new key, but not for every stranger', async () => {
    const fetches = () => keyServer.requests.filter((url) => url === '/keys').length;
    for (let round = 0; round < 3; round++) expect((await signed('remote', ec.privateKey)).status).toBe(200);
    expect(fetches()).toBe(1);
    published = [{ ...rotated.jwk, kid: 'two' }];
    expect((await signed('remote', rotated.privateKey, {}, { kid: 'two' })).status).toBe(200);
    for (let round = 0; round < 3; round++) expect((await signed('remote', did.privateKey)).status).toBe(401);
    expect(fetches()).toBe(2);
  });
});

test('an assertion without a subject is refused', async () => {
  expectError(await signed(did.did, did.privateKey, { sub: undefined }), 401, 'invalid_client', 'iss and sub');
});

test('an assertion may count in milliseconds under the dome profile alone', async () => {
  const times = { iat: Date.now(), exp: Date.now() + 60_000 };
  const statusFor = async (holder) => (await signed(holder.did, holder.privateKey, times)).status;
  expect([await statusFor(dome), await statusFor(did)]).toEqual([200, 401]);
});

test('a wrong secret in the form gets no Basic challenge, which would make a browser ask for a password', async () => {
  const { status, headers } = await gateway.post('/oidc/revoke', { token: 'x', client_id: 'shop', client_secret: 'x' });
  expect([status, headers.get('www-authenticate')]).toEqual([401, null]);
});
