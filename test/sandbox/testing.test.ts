/** @loadInJest */
import { createRemoteJWKSet, decodeJwt, jwtVerify } from 'jose';
import { CREDENTIAL_TEST_CASES } from '../../src/sandbox/cases.js';
import { SHOP } from '../support/gateway.js';
import { begin, callbackOf, comeBack } from '../support/login.js';
import { qrCodeOn } from '../support/page.js';
import { eventually } from '../support/servers.js';
import { newHolder } from '../support/wallet.js';
import { DEV, gateSays, loginPage, OPEN_GATE, sandboxes } from './support.js';

const start = sandboxes();
const CREATE = [{ function: 'ProductOffering', action: ['Create'] }];
const APPROVAL = [
  { type: 'lear_approval', power: { function: 'ProductOffering', action: 'Create' }, title: 'Publish offer 7' },
];

test('an employee of any company logs in with the powers that she was given', async () => {
  const sandbox = await start();
  const powers = [...CREATE, { function: 'Billing', action: 'Read', domain: 'Energy', id: 'bills' }];
  const ana = await sandbox.employee({
    organization: 'VATDE-123456789',
    organizationName: 'Müller GmbH',
    firstName: 'Ana',
    lastName: 'Núñez',
    powers,
  });
  const tokens = await sandbox.login(ana);
  const keys = createRemoteJWKSet(new URL(`${sandbox.issuer}/oidc/jwks`));
  expect(
    (await jwtVerify(tokens.access_token, keys, { issuer: sandbox.issuer, audience: 'dev' })).payload,
  ).toMatchObject({
    sub: ana.did,
    organization: { id: 'VATDE-123456789', name: 'Müller GmbH' },
    powers: [
      { id: 'p1', function: 'ProductOffering', action: ['Create'], domain: ['DOME'] },
      { id: 'bills', function: 'Billing', action: ['Read'], domain: ['Energy'] },
    ],
  });
  expect(decodeJwt(tokens.id_token)).toMatchObject({ name: 'Ana Núñez', email: 'ana.nunez@muller.example' });
  expect(tokens.refresh_token).toEqual(expect.any(String));
});

test.each(['jwt_vc_json', 'dc+sd-jwt'])('each case in %s ends as the wallet says that it will', async (format) => {
  const sandbox = await start();
  for (const [name, { expectedReason: refusal }] of Object.entries(CREDENTIAL_TEST_CASES)) {
    const reason = await sandbox.login(await sandbox.employee({ case: name, format })).then(
      () => undefined,
      (error) => error.reason,
    );
    expect([name, reason]).toEqual([name, refusal]);
  }
});

test('a machine logs in by client_credentials, also under a key that a client list names', async () => {
  const open = await start();
  expect(decodeJwt((await open.login(await open.machine())).access_token).login_method).toBe('machine');
  const { did, privateKey } = newHolder();
  const listed = await start({ clients: [{ client_id: did, grant_types: ['client_credentials'] }] });
  expect(decodeJwt((await listed.login(await listed.machine({ privateKey }))).access_token).sub).toBe(did);
  await expect(listed.login(await listed.machine())).rejects.toMatchObject({ reason: 'invalid_client' });
});

test('options choose the client, the scope and the resource, however the client authenticates', async () => {
  const [{ privateKey, jwk }, api] = [newHolder(), 'https://api.test/'];
  const { client_secret, ...bare } = { ...SHOP, resources: [api] };
  const sandbox = await start({
    clients: [
      { client_id: 'api', client_secret, grant_types: [] },
      { ...bare, client_secret: 'with: spaces & ü' },
      { ...bare, client_id: 'post', client_secret, token_endpoint_auth_method: 'client_secret_post' },
      { ...bare, client_id: 'public', token_endpoint_auth_method: 'none', dpop_bound_access_tokens: true },
      { ...bare, client_id: 'keys', jwks: { keys: [jwk] }, id_token_signed_response_alg: 'RS256' },
    ],
  });
  const ana = await sandbox.employee();
  expect(decodeJwt((await sandbox.login(ana)).access_token).client_id).toBe('shop');
  for (const [client, more] of Object.entries({
    post: {},
    public: { dpopKey: privateKey },
    keys: { clientKey: privateKey },
  })) {
    const { access_token: token } = await sandbox.login(ana, { client, scope: 'permissions', resource: api, ...more });
    expect(decodeJwt(token)).toMatchObject({ client_id: client, scope: 'openid permissions', aud: api });
  }
  await expect(sandbox.login(ana, { client: 'keys' })).rejects.toThrow('clientKey');
  await expect(sandbox.login(ana, { client: 'public' })).rejects.toThrow('dpopKey');
  await expect(sandbox.login(ana, { client: 'dev' })).rejects.toThrow('no client "dev"');
  await expect(sandbox.login(ana, { resource: 'https://other.test/' })).rejects.toMatchObject({
    reason: 'invalid_target',
  });
});

test('a client’s requirements are enforced, and each employee has a distinct subject', async () => {
  const sandbox = await start({ clients: [{ ...SHOP, subject: 'member', requires: { powers: CREATE } }] });
  const subOf = async (order) => decodeJwt((await sandbox.login(await sandbox.employee(order))).id_token).sub;
  expect(await subOf()).not.toBe(await subOf());
  expect(await subOf({ employeeId: '7' })).toBe(await subOf({ employeeId: '7' }));
  await expect(subOf({ powers: [{ function: 'Onboarding', action: 'Execute' }] })).rejects.toMatchObject({
    reason: 'insufficient_power',
  });
});

test('wrong usage is explained in the error', async () => {
  const sandbox = await start();
  await expect(sandbox.employee({ organisation: 'VATES-1' })).rejects.toThrow('organisation');
  await expect(sandbox.employee({ powers: [{ function: 'A', action: [] }] })).rejects.toThrow('powers.0.action');
  await expect(sandbox.login(sandbox.employee())).rejects.toThrow('await');
  await expect(sandbox.present(await sandbox.employee(), 'hello')).rejects.toThrow('not a login request');
  await expect(start({ sesion: {}, trust: 7 })).rejects.toThrow(/did you mean "session"[^]*trust: must be/);
});

test('an empty list of clients names none, so there is `dev`', async () => {
  const sandbox = await start({ clients: [] });
  const { access_token: token } = await sandbox.login(await sandbox.employee(), { resource: 'https://api.test' });
  expect(decodeJwt(token)).toMatchObject({ client_id: 'dev', aud: 'https://api.test' });
});

test('login says that a site is no client, and which option it ignores', async () => {
  const sandbox = await start({ gate: { sites: [{ origin: 'https://wiki.test' }] } });
  const ana = await sandbox.employee();
  await expect(sandbox.login(ana, { client: 'https://wiki.test' })).rejects.toThrow('Give its origin as resource');

  const [warnings, { emitWarning }] = [[], process];
  process.emitWarning = (warning) => warnings.push(warning);
  await sandbox.login(ana, { clientId: 'shop', scope: 'email' }).finally(() => (process.emitWarning = emitWarning));
  expect(warnings).toEqual([expect.stringContaining('ignores the option "clientId"')]);
});

describe('present', () => {
  test('takes a link as a URL', async () => {
    const sandbox = await start();
    const { link } = await loginPage(sandbox);
    expect((await sandbox.present(await sandbox.employee(), new URL(link))).status).toBe(200);
  });

  test.each([
    {},
    { encryptResponse: true, requestUriMethod: 'get' },
    { clientIdPrefix: 'x509_hash', formats: ['dc+sd-jwt'], linkPrefix: 'haip-vp://' },
    { clientIdPrefix: 'x509_san_dns', formats: ['jwt_vc_json'], linkPrefix: 'https://wallet.test/open?tenant=1' },
    { profiles: ['haip'], linkPrefix: 'eu-eaap://' },
    { profiles: ['draft'] },
    { profiles: ['dome'] },
    { transactionData: true },
    { profiles: ['haip'], transactionData: true },
  ])('answers the link, the QR code and an approval under %j', async (wallet) => {
    const sandbox = await start({ wallet, clients: [{ ...SHOP, approvals: true }] });
    const ana = await sandbox.employee({ powers: CREATE });
    for (const linkOf of [({ link }) => link, ({ page }) => qrCodeOn(page.text)]) {
      const login = await loginPage(sandbox, { client: SHOP });
      const { status, body } = await sandbox.present(ana, linkOf(login));
      expect([status, body.reason]).toEqual([200, undefined]);
      expect(await comeBack(login, { json: body })).toHaveProperty('code');
    }
    expect((await sandbox.login(ana, { authorizationDetails: APPROVAL })).authorization_details).toMatchObject(
      APPROVAL,
    );
  });

  test('gives a refusal and a used link as the gateway’s answer', async () => {
    const sandbox = await start();
    const [expired, { link }] = [await sandbox.employee({ case: 'expired' }), await loginPage(sandbox)];
    expect(await sandbox.present(expired, link)).toMatchObject({ status: 400, body: { reason: 'credential_expired' } });
    expect(await sandbox.present(expired, link)).toMatchObject({ status: 404, body: { error: 'invalid_request_uri' } });
  });
});

describe('a revoked or suspended mandate', () => {
  const SLOW = {
    session: { recheckSeconds: 3600, graceSeconds: 3600 },
    trust: { status: 'off', statusCacheSeconds: 3600 },
    outbound: { allowPrivate: false },
  };

  test.each([
    ['the usual settings', {}, {}],
    ['settings that would never notice', SLOW, {}],
    ['no interval at all', { session: { recheckSeconds: 0 }, trust: { statusCacheSeconds: 0 } }, {}],
    ['a delegated SD-JWT', SLOW, { format: 'dc+sd-jwt', case: 'delegated' }],
    ['an attested mandate', SLOW, { case: 'attested' }],
  ])('ends her sessions and no other, with %s', async (_name, settings, order) => {
    const sandbox = await start({ ...OPEN_GATE, ...settings });
    const [ana, eva] = [await sandbox.employee(order), await sandbox.employee(order)];
    const [hers, other] = [await sandbox.login(ana), await sandbox.login(eva)];
    expect(await gateSays(sandbox, hers)).toEqual([200]);
    await ana.revoke();
    await eventually(async () => expect(await gateSays(sandbox, hers)).toEqual([401, 'credential_revoked']), {
      timeoutMs: 3000,
    });
    await expect(sandbox.login(ana)).rejects.toMatchObject({ name: 'LoginRefused', reason: 'credential_revoked' });
    expect(await gateSays(sandbox, other)).toEqual([200]);
    await expect(ana.reinstate()).rejects.toThrow('stays revoked');
  });

  test.each(['jwt_vc_json', 'dc+sd-jwt'])('in %s can be a suspended one, which comes back', async (format) => {
    const sandbox = await start(OPEN_GATE);
    const ana = await sandbox.employee({ format });
    const tokens = await sandbox.login(ana);
    await ana.suspend();
    await eventually(async () => expect(await gateSays(sandbox, tokens)).toEqual([401, 'credential_suspended']));
    await ana.reinstate();
    await eventually(async () => expect(await gateSays(sandbox, await sandbox.login(ana))).toEqual([200]));
  });
});

test('the client dev may return to any loopback address, and to no other', async () => {
  const sandbox = await start();
  const silently = async (address) =>
    (await begin(sandbox, { client: DEV, parameters: { redirect_uri: address, prompt: 'none' } })).page;
  for (const address of [
    'http://localhost:3000/api/auth/callback?a=1',
    'http://127.0.0.1:1',
    'https://localhost/',
    'http://shop.localhost:3000/cb',
    'http://[::1]:8000/cb',
  ]) {
    expect([address, callbackOf(await silently(address)).error]).toEqual([address, 'login_required']);
  }
  for (const address of [
    'https://shop.test/cb',
    'http://localhost.shop.test/',
    'http://shoplocalhost/',
    'http://127.0.0.1@shop.test/',
    'http://localhost:1\\@shop.test/',
    'http://127.0.0.1/#any',
    'http://127.0.0.999/',
    'app://localhost/',
  ]) {
    expect([address, (await silently(address)).status]).toEqual([address, 400]);
  }
});

test('the home page counts identical gate decisions in one entry', async () => {
  const sandbox = await start(OPEN_GATE);
  const tokens = await sandbox.login(await sandbox.employee());
  for (let count = 0; count < 3; count++) await gateSays(sandbox, tokens);
  expect(await (await fetch(sandbox.home)).text()).toContain('3 times, ');
});

test('its Bitstring status lists are dated, so that the gateway can tell an older copy from a newer one', async () => {
  const sandbox = await start();
  const { credentialStatus } = decodeJwt((await sandbox.employee()).credential).vc;
  expect(credentialStatus).toHaveLength(2);
  for (const { statusListCredential } of credentialStatus) {
    const before = Math.floor(Date.now() / 1000);
    const { iat } = decodeJwt(await (await fetch(statusListCredential)).text());
    expect(iat).toBeGreaterThanOrEqual(before);
    expect(iat).toBeLessThanOrEqual(Date.now() / 1000);
  }
});
