// Rare requests and registrations, each of which one condition alone decides.
import { jest } from '@jest/globals';
import { signJws } from '../../src/jws/compact.js';
import { ANY_LOOPBACK_REDIRECT_URI, matchRegisteredUri } from '../../src/oidc/clients/redirect-uris.js';
import { indexClients } from '../../src/oidc/clients/client-index.js';
import { CLIENT_DEFAULTS } from '../../src/oidc/clients/client.js';
import { readClientList } from '../../src/oidc/clients/dome-client-list.js';
import { parseScopes } from '../../src/oidc/scope.js';
import { SessionStore } from '../../src/session/session-store.js';
import { QuotaExceeded } from '../../src/quota/quota-exceeded.js';
import { SsoSessionStore } from '../../src/session/sso-session-store.js';
import { formOf, newAgent } from '../support/agent.js';
import { assertionOf, expectError, OTHER } from '../support/clients.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { asClient, bearer, begin, callbackOf, exchange, logIn } from '../support/login.js';
import { ATTESTER, mandate } from '../support/mandates.js';
import { linkOn } from '../support/page.js';
import { decode, newHolder, seconds } from '../support/wallet.js';

const [dome, robot] = [newHolder(), newHolder()];
const [MEMBERS, COLLEAGUES] = ['members', 'colleagues'].map((id) => ({ ...SHOP, client_id: id, subject: 'member' }));
const PORTAL = { ...SHOP, client_id: 'portal', signOnGroup: 'portals' };
const clients = [
  ...[SHOP, OTHER, MEMBERS, COLLEAGUES, PORTAL],
  { client_id: dome.did, profile: 'dome', grant_types: [] },
  { client_id: robot.did, grant_types: ['client_credentials'], scope: 'learcredential' },
];
const gateway = gatewayFor(() => testGateway({ clients, trust: { attesters: [ATTESTER] } }));

describe('an assertion', () => {
  const revokeAs = ({ did, privateKey }, claims) =>
    gateway.post('/oidc/revoke', { token: 'none', ...assertionOf(gateway, did, privateKey, claims) });
  const grantTo = (claims, form) =>
    gateway.post('/oidc/token', {
      grant_type: 'client_credentials',
      ...assertionOf(gateway, robot.did, robot.privateKey, claims),
      ...form,
    });

  test('without a subject is refused', async () => {
    expectError(await revokeAs(robot, { sub: undefined }), 401, 'invalid_client', 'iss and sub');
  });

  test('may count in milliseconds under the dome profile alone', async () => {
    const times = { iat: Date.now(), exp: Date.now() + 60_000 };
    expect([(await revokeAs(dome, times)).status, (await revokeAs(robot, times)).status]).toEqual([200, 401]);
  });

  test('of a machine is told that it lacks a credential', async () => {
    expect((await grantTo({})).json.error_description).toContain('neither a vp_token nor a verifiableCredential');
  });

  test('gets a machine no scope beyond those registered', async () => {
    const { credential } = await mandate({ kind: 'machine', holder: robot });
    const { json } = await grantTo({ verifiableCredential: credential }, { scope: 'learcredential permissions' });
    expect(json.scope).toBe('machine learcredential');
  });
});

test('a wrong secret in the form gets no Basic challenge, which would make a browser ask for a password', async () => {
  const { status, headers } = await gateway.post('/oidc/revoke', { token: 'x', client_id: 'shop', client_secret: 'x' });
  expect([status, headers.get('www-authenticate')]).toEqual([401, null]);
});

test('discovery offers introspection to no public client', async () => {
  const { json } = await gateway.send('/.well-known/openid-configuration');
  expect(json.token_endpoint_auth_methods_supported).toContain('none');
  expect(json.introspection_endpoint_auth_methods_supported).not.toContain('none');
});

test('prompt may have several values, if none is not among them', async () => {
  const { page } = await begin(gateway, { parameters: { prompt: 'login consent' } });
  expect(linkOn(page.text)).toMatch(/^openid4vp:/);
});

test('a signed-on browser that asks for a wider scope gets it', async () => {
  const { agent, claims } = await logIn(gateway, { client: PORTAL });
  const login = await begin(gateway, { agent, client: PORTAL, parameters: { scope: 'openid learcredential' } });
  const { json } = await exchange(gateway, { ...login, code: callbackOf(login.page).code });
  expect(claims).not.toHaveProperty('vc');
  expect(decode(json.access_token).claims.vc.type).toContain('LEARCredentialEmployee');
});

test('a browser whose sign-on takes no more sessions is sent to the wallet', async () => {
  const { agent } = await logIn(gateway, { client: PORTAL });
  const join = jest.spyOn(SsoSessionStore.prototype, 'addClientSession').mockResolvedValue(false);
  const wider = { agent, client: PORTAL, parameters: { scope: 'openid email' } };
  const { page } = await begin(gateway, wider).finally(() => join.mockRestore());
  expect([page.location, page.text]).toEqual([undefined, expect.stringContaining('openid4vp:')]);
});

test("a company's full share sends a signed-on browser to the wallet, and is an error only under prompt=none", async () => {
  const { agent } = await logIn(gateway, { client: PORTAL });
  const full = jest.spyOn(SessionStore.prototype, 'create').mockRejectedValue(new QuotaExceeded({ organization: {} }));
  const visit = (prompt) => begin(gateway, { agent, client: PORTAL, parameters: { scope: 'openid email', prompt } });
  const [usual, silent] = await Promise.all([visit(), visit('none')]).finally(() => full.mockRestore());
  expect([usual.page.location, callbackOf(silent.page).error]).toEqual([undefined, 'temporarily_unavailable']);
});

describe('the record of a refusal', () => {
  const sent = () => gateway.logs.findLast((record) => record.sent).sent;

  test('holds no name that could be a token', async () => {
    await gateway.post('/oidc/token', { 'eyJ.secret': 'x', ['a'.repeat(41)]: 'x', grant_type: 'x' });
    expect(Object.keys(sent())).toEqual(expect.arrayContaining(['grant_type']));
    expect(JSON.stringify(sent())).not.toMatch(/secret|aaaa/);
  });

  test("does not describe a client's secret as a token", async () => {
    await asClient(gateway, '/oidc/token', { grant_type: 'x' });
    expect(sent()).toEqual({ grant_type: 'x', token_endpoint_auth_method: 'client_secret_basic' });
  });

  test('reads no token at an endpoint that takes none', async () => {
    await gateway.send('/oidc/authorize?client_id=shop', { headers: bearer('token') });
    expect(sent()).toEqual({ client_id: 'shop' });
  });
});

describe('logout', () => {
  const open = (agent, parameters, at = gateway) => agent.open(`${at.issuer}/oidc/logout?${formOf(parameters)}`);
  const asks = async ({ agent }, { tokens }) =>
    (await open(agent, { id_token_hint: tokens.id_token })).text.includes('name="confirmation"');
  const employee = (employeeId, holder) => mandate({ holder, mandatee: { employeeId } });

  test('asks first where one client knows a shared key as two members', async () => {
    const holder = newHolder();
    const here = await logIn(gateway, { client: MEMBERS, mandate: await employee('1', holder) });
    expect(await asks(here, await logIn(gateway, { client: MEMBERS, mandate: await employee('2', holder) }))).toBe(
      true,
    );
  });

  test('does not ask where another app knows the same member by another key', async () => {
    const here = await logIn(gateway, { client: COLLEAGUES, mandate: await employee('1') });
    expect(await asks(here, await logIn(gateway, { client: MEMBERS, mandate: await employee('1') }))).toBe(false);
  });

  test('does not ask where another app knows the same key for another company', async () => {
    const here = await logIn(gateway, { client: MEMBERS });
    const mandator = { organizationIdentifier: 'VATES-B00000025' };
    const other = await mandate({ holder: here.mandate.holder, attested: true, mandator });
    expect(await asks(here, await logIn(gateway, { client: COLLEAGUES, mandate: other }))).toBe(false);
  });

  test.each([
    ['a current key and a wrong signature', (header) => header, {}],
    ['a retired key and a list for its sub', (header) => ({ ...header, kid: 'retired' }), { sub: ['ana'] }],
  ])('refuses a hint with %s', async (_, change, more) => {
    const { header, claims } = decode((await logIn(gateway)).tokens.id_token);
    const forged = signJws(change(header), { ...claims, iat: seconds(), ...more }, robot.privateKey);
    const { status, text } = await open(newAgent(gateway), { id_token_hint: forged });
    expect([status, text]).toEqual([400, expect.stringContaining('id_token_hint is not an ID token')]);
  });

  test('takes the hint of a client that is no longer registered', async () => {
    const { tokens } = await logIn(gateway, { client: OTHER });
    const later = await testGateway({ issuer: gateway.issuer });
    const { status, text } = await open(newAgent(later), { id_token_hint: tokens.id_token }).finally(later.close);
    expect([status, text]).toEqual([200, expect.stringContaining('logged out')]);
  });

  test('passes over the cookie of a sign-on that the store has forgotten', async () => {
    const own = await testGateway({ clients });
    const { agent } = await logIn(own, { client: PORTAL });
    own.skip(30 * 24 * 3600);
    const { status, text } = await open(agent, { client_id: 'portal' }, own).finally(own.close);
    expect([status, text]).toEqual([200, expect.stringMatching(/log(ged)? out/i)]);
  });
});

test('any loopback address has to be an address', () => {
  expect(matchRegisteredUri([ANY_LOOPBACK_REDIRECT_URI], 'http://127.0.0.1:9999/cb')).toBe('http://127.0.0.1:9999/cb');
  expect(matchRegisteredUri([ANY_LOOPBACK_REDIRECT_URI], 'http://127.0.0.1:99999/cb')).toBeUndefined();
});

test('the dome profile loosens only scopes that name the credential', () => {
  expect(parseScopes({ profile: 'dome' }, 'email openid_learcredential')).toEqual([
    'email',
    'openid',
    'learcredential',
  ]);
});

test.each([
  ['private_key_jwt', 'app'],
  ['none', undefined],
])('the key in the jwks_uri of a client with the method %s names %s', (method, expected) => {
  const own = { client_id: 'app', token_endpoint_auth_method: method, jwks_uri: `https://a.test/oidc/did/${dome.did}` };
  expect(indexClients([], [{ ...CLIENT_DEFAULTS, ...own }]).byDidKey.get(dome.did)?.client_id).toBe(expected);
});

describe("DOME's list", () => {
  const usual = { clientId: 'app', clientAuthenticationMethods: ['none'], requireProofKey: true };
  const read = (entry) => readClientList(Buffer.from(JSON.stringify({ clients: [{ ...usual, ...entry }] })));

  test('has to have clients', () => {
    expect(() => readClientList(Buffer.from('other: []'))).toThrow('has no `clients` list');
  });

  test('may leave out a list, have an empty item, or have a url that is none', () => {
    const grants = { authorizationGrantTypes: ['authorization_code'] };
    expect(read({ ...grants, redirectUris: ['', 'https://app.test/cb'], url: 'app.test' })).toMatchObject({
      clients: [{ redirect_uris: ['https://app.test/cb'], post_logout_redirect_uris: [], client_uri: undefined }],
      warnings: [],
    });
  });

  test.each([
    [{ redirectUris: ['https://app.test/a b'] }, /must be percent-encoded/],
    [{ redirectUris: ['https://app.test/#cb'] }, /must not have a fragment/],
    [{ clientSecret: 1234 }, /clientSecret: must be text; put it in quotes/],
    [{ requireProofKey: 1 }, /requireProofKey: .*boolean/],
  ])('skips an entry with %j', (entry, why) => expect(read(entry).skipped).toEqual([expect.stringMatching(why)]));
});
