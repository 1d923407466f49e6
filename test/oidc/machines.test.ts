import { createMachineClient } from '../../src/index.js';
import { clientOf, entry, listOf } from '../dome/list.js';
import { assertionOf, expectError } from '../support/clients.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { asClient, bearer, check } from '../support/login.js';
import { COMPANY, mandate } from '../support/mandates.js';
import { decode, newHolder, presentation, seconds } from '../support/wallet.js';

const API = 'https://api.test';
const [own, listed, demanding, app] = [newHolder(), newHolder(), newHolder(), newHolder()];
const scoped = newHolder();
const grant = { grant_types: ['client_credentials'] };
const clients = [
  SHOP,
  { ...grant, client_id: own.did, resources: [API] },
  { ...grant, client_id: scoped.did, scope: 'learcredential' },
  { ...grant, client_id: 'named', jwks: { keys: [own.jwk] } },
  { ...grant, client_id: demanding.did, requires: { powers: [{ function: 'Certification' }] } },
  clientOf(entry(app.did, 'https://app.test')),
];
const list = listOf(entry(listed.did, 'https://billing.test', { authorizationGrantTypes: ['client_credentials'] }));
const gate = { rules: [{ path: '/', power: { function: 'ProductOffering', action: 'Create' } }] };
const gateway = gatewayFor(() => testGateway({ clients, clientLists: ['list.yaml'], gate }, { 'list.yaml': list }));

const machine = (holder, options) => mandate({ kind: 'machine', holder, ...options });
const formFor = (holder, claims, at = gateway, id = holder.did) => ({
  grant_type: 'client_credentials',
  ...assertionOf(at, id, holder.privateKey, claims),
});
const ask = (holder, claims, at = gateway) => at.post('/oidc/token', formFor(holder, claims, at));
const withCredential = async (holder, options) => ({
  verifiableCredential: (await machine(holder, options)).credential,
});

/** As DOME's machines write it: no nonce, no audience, and every time in milliseconds. */
function domeClaims(held, wrap = btoa) {
  const times = { iat: Date.now(), exp: Date.now() + 120_000 };
  return { ...times, vp_token: wrap(presentation({}, held, { claims: { ...times, nbf: Date.now() } })) };
}

test.each([
  ['base64', btoa],
  ['base64url', (jwt) => Buffer.from(jwt).toString('base64url')],
  ['no wrapping', (jwt) => jwt],
])("DOME's vp_token in %s gives an access token alone", async (_, wrap) => {
  const { json } = await ask(listed, domeClaims(await machine(listed), wrap));
  expect(json).toEqual({
    access_token: expect.any(String),
    token_type: 'Bearer',
    expires_in: 3600,
    scope: 'machine learcredential',
  });
  const { claims } = decode(json.access_token);
  expect(claims).toMatchObject({
    sub: listed.did,
    aud: gateway.issuer,
    organization: { id: COMPANY },
    login_method: 'machine',
  });
  expect(claims.vc.type).toContain('LEARCredentialMachine');
  expect((await check(gateway, json.access_token, 'POST', '/offers')).headers.get('x-lear-power-id')).toBe('p2');
  expect((await gateway.send('/oidc/userinfo', { headers: bearer(json.access_token) })).status).toBe(403);
});

test.each(['/oidc/token', '/token_m2m'])('a verifiableCredential claim works at %s, once', async (path) => {
  const form = formFor(own, { ...(await withCredential(own)), aud: gateway.issuer + path });
  expect((await gateway.post(path, form)).status).toBe(200);
  expect((await gateway.post(path, form)).json).toMatchObject({ error: 'invalid_client', reason: 'nonce_mismatch' });
});

test('a vp_token may be an SD-JWT with its key binding', async () => {
  expect((await ask(own, { vp_token: presentation({}, await machine(own, { format: 'dc+sd-jwt' })) })).status).toBe(
    200,
  );
});

test('/token_m2m takes no other grant', async () => {
  expectError(
    await asClient(gateway, '/token_m2m', { grant_type: 'refresh_token' }),
    400,
    'unsupported_grant_type',
    'must be',
  );
});

test('a machine may have a plain id, if its registered key is the mandatee', async () => {
  const { json } = await gateway.post('/oidc/token', formFor(own, await withCredential(own), gateway, 'named'));
  expect(decode(json.access_token).claims).toMatchObject({ sub: own.did, client_id: 'named' });
});

test.each([
  ["another machine's credential", 'holder_mismatch', () => withCredential(listed)],
  ["another machine's whole presentation", 'holder_mismatch', async () => domeClaims(await machine(listed))],
  [
    'a presentation by another key',
    'holder_mismatch',
    async () => domeClaims({ ...(await machine(own)), holder: listed }),
  ],
  ["an employee's credential", 'unsupported', () => withCredential(own, { kind: 'employee' })],
  ['an expired credential', 'credential_expired', () => withCredential(own, { validUntil: Date.now() - 600_000 })],
  ['no credential', 'malformed', () => ({})],
  ['a life of a day', 'malformed', async () => ({ ...(await withCredential(own)), exp: Date.now() + 86_400_000 })],
  [
    'an end in the past, in milliseconds',
    'malformed',
    async () => ({ ...(await withCredential(own)), exp: Date.now() - 120_000 }),
  ],
  ['another audience', 'audience_mismatch', async () => ({ ...(await withCredential(own)), aud: API })],
  ["a wallet's presentation for a nonce", 'malformed', async () => ({ vp: await withCredential(own), nonce: 'n' })],
  [
    'the same in Data Model 2.0',
    'malformed',
    async () => ({ ...(await withCredential(own)), type: 'VerifiablePresentation', nonce: 'n' }),
  ],
  [
    'an expired presentation',
    'malformed',
    async () => ({ vp_token: presentation({}, await machine(own), { claims: { exp: seconds() - 120 } }) }),
  ],
])('an assertion with %s is refused as %s', async (_, reason, claims) => {
  const { status, json } = await ask(own, await claims());
  expect({ status, ...json }).toMatchObject({ status: 401, error: 'invalid_client', reason });
  expect(gateway.logs).toContainEqual(expect.objectContaining({ audit: 'login', reference: json.reference, reason }));
});

test("a client's requirements hold for a machine", async () => {
  expect((await ask(demanding, await withCredential(demanding))).json.reason).toBe('insufficient_power');
});

test('a client without the grant is refused', async () => {
  expectError(await ask(app, await withCredential(app)), 400, 'unauthorized_client', 'registered for it');
  expectError(
    await asClient(gateway, '/oidc/token', { grant_type: 'client_credentials' }),
    400,
    'unauthorized_client',
    'registered for it',
  );
});

test('an unregistered machine is admitted only where machines.open is set', async () => {
  const [stranger, open] = [newHolder(), await testGateway({ machines: { open: true } })];
  const claims = domeClaims(await machine(stranger));
  const [admitted, borrowed] = [await ask(stranger, claims, open), await ask(newHolder(), claims, open)];
  await open.close();
  expect([admitted.status, borrowed.json.reason]).toEqual([200, 'holder_mismatch']);
  expectError(await ask(stranger, claims), 401, 'invalid_client', 'not registered');
});

describe("the library's client", () => {
  const clientWith = async (options, mandateOptions) => {
    const { credential } = await machine(own, mandateOptions);
    const privateKey = own.privateKey.export({ type: 'pkcs8', format: 'pem' });
    return createMachineClient({ issuer: gateway.issuer, credential: `${credential}\n`, privateKey, ...options });
  };

  test('gets one token for many callers, and keeps it', async () => {
    const client = await clientWith({ scope: 'machine', resource: API });
    const tokens = [...(await Promise.all([client.accessToken(), client.accessToken()])), await client.accessToken()];
    expect(new Set(tokens).size).toBe(1);
    expect(decode(tokens[0]).claims).toMatchObject({ sub: own.did, aud: API, scope: 'machine' });
    expect(decode(tokens[0]).claims).not.toHaveProperty('vc');
    expect(await client.accessToken({ fresh: true })).not.toBe(tokens[0]);
  });

  test('says why it was refused', async () => {
    const client = await clientWith({}, { validUntil: Date.now() - 600_000 });
    await expect(client.accessToken()).rejects.toMatchObject({
      name: 'MachineLoginError',
      status: 401,
      reason: 'credential_expired',
    });
  });
});

test('a machine whose assertion has no credential is told so', async () => {
  expect((await ask(own, {})).json.error_description).toContain('neither a vp_token nor a verifiableCredential');
});

test('a machine gets no scope beyond those registered', async () => {
  const form = { ...formFor(scoped, await withCredential(scoped)), scope: 'learcredential permissions' };
  expect((await gateway.post('/oidc/token', form)).json.scope).toBe('machine learcredential');
});
