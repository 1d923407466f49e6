import { CREATE } from '../gate/support/callers.js';
import { bearer, outcome } from '../gate/support/http.js';
import { gatewayFor, SHOP } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { COMPANY, mandate, statusServer } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { askAbout, BOARD, newVisitor, PAGE, SCRIPT, startSites, wayOn, WIKI } from './support/visitor.js';

const [STRICT, MACHINES, API] = ['https://strict.test', 'https://machines.test', 'https://api.test'];
const SITES = [
  { origin: WIKI, name: 'Wiki' },
  { origin: BOARD, subject: 'member', domains: ['Elsewhere'] },
  { origin: STRICT, requires: { powers: [{ function: 'Certification', action: 'Upload' }] } },
  { origin: MACHINES, requires: { credentialTypes: ['machine'] } },
  { origin: 'https://staff.test', requires: { credentialTypes: ['employee'], powers: [CREATE] } },
];
const client = { ...SHOP, resources: [API, ...SITES.map(({ origin }) => origin)] };
const gateway = gatewayFor(() => startSites(SITES, { clients: [client] }));

const holding = (name, action) =>
  mandate({ powers: [{ id: 'p9', type: 'Domain', domain: 'DOME', function: name, action: [action] }] });

let visitor;
beforeAll(() => (visitor = newVisitor(gateway)).logIn(`${WIKI}/`));
const ask = async (method, path, headers) => outcome(await visitor.request(WIKI + path, { method, headers }));

describe('on the cookie’s authority', () => {
  const SOCKET = { 'sec-websocket-key': 'a2V5', 'sec-websocket-version': '13' };
  test.each([
    ['POST', { 'sec-fetch-site': 'same-origin' }, '200'],
    ['POST', { origin: WIKI }, '200'],
    ['POST', { 'sec-fetch-site': 'same-site', origin: WIKI }, '403 cross_origin'],
    ['DELETE', { 'sec-fetch-site': 'cross-site' }, '403 cross_origin'],
    ['PUT', { origin: 'http://wiki.test' }, '403 cross_origin'],
    ['POST', { origin: 'null' }, '403 cross_origin'],
    ['POST', {}, '403 cross_origin'],
    ['GET', { 'sec-fetch-site': 'cross-site' }, '200'],
    ['GET', { 'sec-fetch-site': 'same-site', 'x-http-method-override': 'DELETE' }, '403 cross_origin'],
    ['GET', { ...SOCKET, origin: WIKI }, '200'],
    ['GET', { ...SOCKET, origin: BOARD }, '403 cross_origin'],
    ['GET', { upgrade: 'websocket', origin: BOARD }, '403 cross_origin'],
  ])('%s with %j is %s', async (method, headers, expected) => expect(await ask(method, '/a', headers)).toBe(expected));

  test('the rules apply, but for their audiences', async () => {
    const outcomes = await Promise.all(
      ['/api', '/admin', '/closed', '/a/%2e%2e/admin'].map((path) => ask('GET', path, SCRIPT)),
    );
    expect(outcomes).toEqual(['200', '403 insufficient_power', '403 denied_by_rule', '403 path_ambiguous']);
  });

  test('a public path knows the visitor, unless another site posted to it', async () => {
    const subjectOf = async (site) =>
      (await visitor.request(`${WIKI}/public`, { method: 'POST', headers: { 'sec-fetch-site': site } })).headers[
        'x-lear-subject'
      ];
    expect([await subjectOf('same-origin'), await subjectOf('cross-site')]).toEqual([
      expect.stringMatching(/^did:/),
      undefined,
    ]);
    expect(gateway.logs.at(-1).decision).toBe('allowed');
  });
});

test.each([
  ['a=1; __Host-lear_site=x; b="2"; lear_site_80_login=y', 'a=1; b="2"'],
  ['lear_site=x;lear_site=y; my_lear_site=1; c=lear_site', 'my_lear_site=1; c=lear_site'],
  ['__Host-lear_site=x', undefined],
  ['__Host-lear_signon_a=x; lear_theme=1; __Secure-lear_session_a=x; lear_login_a=x', 'lear_theme=1'],
  ['lear_app=x; lear_begun=x; lear_logins=x; lear_sessions=x; lear_wallet=x; lear_finished_a=x', undefined],
  ['__Host-lear_session_key=x; __Host-lear_login_a=x; __Host-lear_site_logout=x', undefined],
  ['lear_application=1; lear_wallets=2', 'lear_application=1; lear_wallets=2'],
])('of the cookies %s the back end gets %s', async (cookie, rest) => {
  expect((await askAbout(gateway, `${WIKI}/public`, { headers: { cookie } })).headers.cookie).toBe(rest);
});

test('a user who lacks a power is told which, in their language, and can bring another mandate', async () => {
  const user = newVisitor(gateway);
  await user.logIn(`${WIKI}/`);
  const before = newVisitor(gateway, user.jar.cloneSync());
  const page = await user.request(`${WIKI}/admin?x=1`, { headers: { ...PAGE, 'accept-language': 'de' } });
  expect(page.status).toBe(403);
  expect(page.text).toMatch(/Wiki nicht öffnen.*ProductOffering.*Delete.*Andere Vollmacht/s);
  expect(page.text).toContain(gateway.logs.at(-1).requestId);
  const answer = await user.logIn(wayOn(page), await holding('ProductOffering', 'Delete'));
  expect(answer).toMatchObject({ status: 200, url: `${WIKI}/admin?x=1` });
  expect(outcome(await before.request(`${WIKI}/`, { headers: SCRIPT }))).toBe('401 session_ended');
});

test('a proxy that takes no pages is told where each is, and no link can show one', async () => {
  const headers = { ...PAGE, 'x-lear-pages': 'by-reference' };
  const refusal = await visitor.request(`${WIKI}/admin`, { headers });
  const address = WIKI + refusal.headers['x-lear-page'];
  expect(await visitor.request(address, { headers })).toMatchObject({
    status: 403,
    text: expect.stringContaining('Delete'),
  });
  expect((await visitor.request(address)).status).toBe(404);
  const stranger = await askAbout(gateway, `${WIKI}/a`, { headers });
  expect([stranger.status, stranger.headers['x-lear-page']]).toEqual([401, '/_lear/login?return=%2Fa']);
});

test('a site’s own requirements are checked at the login', async () => {
  const refused = await newVisitor(gateway).logIn(`${STRICT}/`);
  expect(refused.text).toMatch(/could not log you in to strict.test.*Certification.*Upload/s);
  expect((await newVisitor(gateway).logIn(`${STRICT}/`, await holding('Certification', 'Upload'))).url).toBe(
    `${STRICT}/`,
  );
});

describe('a bearer token', () => {
  const tokenFor = async (resource) => (await logIn(gateway, { parameters: { resource } })).tokens.access_token;
  test.each([
    [WIKI, `${WIKI}/offers`, '200'],
    [WIKI, `${WIKI}/api`, '200'],
    [API, `${WIKI}/api`, '200'],
    [API, `${WIKI}/offers`, '401 audience_mismatch'],
    [BOARD, `${WIKI}/offers`, '401 audience_mismatch'],
    [undefined, `${WIKI}/offers`, '401 audience_mismatch'],
    [undefined, `${API}/offers`, '200'],
    [BOARD, `${BOARD}/`, '200'],
    [BOARD, `${BOARD}/offers`, '403 insufficient_power'],
    [STRICT, `${STRICT}/`, '403 insufficient_power'],
    [MACHINES, `${MACHINES}/`, '403 insufficient_power'],
    ['https://staff.test', 'https://staff.test/', '200'],
  ])('for %s at %s is %s', async (resource, address, expected) => {
    const headers = { ...PAGE, ...bearer(await tokenFor(resource)) };
    const asked = async () => outcome(await askAbout(gateway, address, { method: 'POST', headers }));
    // The second answer comes from the caches.
    expect([await asked(), await asked()]).toEqual([expected, expected]);
  });

  test.each([
    ['WIKI.test.', '401 audience_mismatch'],
    ['wiki.test:1', '401 audience_mismatch'],
    ['wiki.test, api.test', '403 request_unknown'],
  ])('does not escape the site by the host %s', async (host, expected) => {
    const headers = { ...bearer(await tokenFor(undefined)), 'x-forwarded-host': host };
    expect(outcome(await askAbout(gateway, `${WIKI}/`, { headers }))).toBe(expected);
  });
});

test('/_lear/me tells a script who is logged in, by the site’s subject and domains', async () => {
  const me = (who, site) => who.request(`${site}/_lear/me`, { headers: SCRIPT });
  const { json, headers } = await me(visitor, WIKI);
  expect(json).toEqual({
    sub: expect.stringMatching(/^did:key:/),
    name: 'Luis Prueba',
    organization: { id: COMPANY, name: expect.any(String) },
    powers: [expect.objectContaining({ id: 'p1' }), expect.objectContaining({ id: 'p2' })],
  });
  expect(headers['cache-control']).toBe('no-store');

  const member = newVisitor(gateway);
  expect((await me(member, BOARD)).json).toMatchObject({ reason: 'token_missing', login: `${BOARD}/_lear/login` });
  const sub = (await member.logIn(`${BOARD}/`)).headers['x-lear-subject'];
  expect((await me(member, BOARD)).json).toMatchObject({ sub, holder: expect.stringMatching(/^did:key:/), powers: [] });
  expect(sub).not.toMatch(/^did:/);
});

test('logout asks on a GET, and ends the session only on a POST from the site', async () => {
  const user = newVisitor(gateway);
  await user.logIn(`${WIKI}/`);
  const copy = newVisitor(gateway, user.jar.cloneSync());
  const state = async () => outcome(await copy.request(`${WIKI}/`, { headers: SCRIPT }));
  const post = (headers) => user.request(`${WIKI}/_lear/logout`, { method: 'POST', headers });

  expect((await user.request(`${WIKI}/_lear/logout`)).text).toContain('Log out of Wiki?');
  expect(outcome(await post({ origin: BOARD }))).toBe('403 cross_origin');
  expect((await post({ ...PAGE, 'sec-fetch-site': 'same-site' })).text).toContain('We stopped this request');
  expect(await state()).toBe('200');

  expect((await post({ origin: WIKI })).text).toContain('You are logged out');
  expect([await state(), user.jar.getCookiesSync(WIKI)]).toEqual(['401 session_ended', []]);
  expect((await copy.open(`${WIKI}/`)).text).toContain('Log in to Wiki');
});

describe('as time passes', () => {
  const timed = gatewayFor(() => startSites());

  test('a revoked mandate is out, with the reason and no redirect, but still sees public pages', async () => {
    const status = await statusServer();
    const [user, held] = [newVisitor(timed), await status.mandate()];
    await user.logIn(`${WIKI}/`, held);
    held.revoke();
    timed.skip(90);
    await eventually(async () =>
      expect(outcome(await user.request(`${WIKI}/`, { headers: SCRIPT }))).toBe('401 credential_revoked'),
    );
    const page = await user.request(`${WIKI}/a`);
    expect([page.status, page.text]).toEqual([401, expect.stringContaining('Your credential has been revoked')]);
    expect((await user.open(wayOn(page))).text).toContain('Log in to Wiki');
    expect((await user.request(`${WIKI}/public`)).status).toBe(200);
    await status.close();
  });

  test('a session that has run out leads to the login', async () => {
    const fresh = await startSites();
    const user = newVisitor(fresh);
    await user.logIn(`${WIKI}/`);
    fresh.skip(8 * 3600);
    expect((await user.open(`${WIKI}/`).finally(fresh.close)).text).toContain('Log in to Wiki');
  });
});
