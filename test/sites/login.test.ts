import fc from 'fast-check';
import { sanitizeReturnPath } from '../../src/sites/return-path.js';
import { outcome } from '../gate/support/http.js';
import { gatewayFor } from '../support/gateway.js';
import { COMPANY, mandate } from '../support/mandates.js';
import { qrCodeOn } from '../support/page.js';
import { fetchRequest, present } from '../support/wallet.js';
import { askAbout, BOARD, newVisitor, PAGE, SCRIPT, startSites, wayOn, WIKI } from './support/visitor.js';

const gateway = gatewayFor(() => startSites());
const CALLBACK = { stopAt: '/_lear/callback' };
const sessionCookie = ({ jar }, site = WIKI) => jar.getCookiesSync(site).find(({ key }) => key === '__Host-lear_site');

test('a page leads to a login that names the site, and back to the same path and query', async () => {
  const visitor = newVisitor(gateway);
  const address = `${WIKI}/offers/caf%C3%A9?a=1%262&b=+c&d=/../`;
  const page = await visitor.open(address);
  expect(page.text).toContain('Log in to Wiki');
  const held = await mandate();
  const answer = await visitor.scan(page, held);
  expect(answer).toMatchObject({ status: 200, url: address });
  expect(answer.headers).toMatchObject({
    'x-lear-subject': held.holder.did,
    'x-lear-organization': COMPANY,
    'x-lear-power-id': 'p2',
  });
  const record = { audit: 'gate', decision: 'allowed', host: 'wiki.test', rule: 1, clientId: WIKI, powerId: 'p2' };
  expect(gateway.logs.at(-1)).toMatchObject({ ...record, subject: held.holder.did, credentialId: expect.any(String) });
  expect(gateway.logs.at(-1).sid).toBe(gateway.logs.findLast(({ audit }) => audit === 'login').sid);
  expect(JSON.stringify(gateway.logs)).not.toContain(sessionCookie(visitor).value);
});

test('the cookie is small, and the host’s alone', async () => {
  const visitor = newVisitor(gateway);
  const { headers } = await visitor.request((await visitor.logIn(`${WIKI}/`, undefined, CALLBACK)).headers.location);
  expect(headers['set-cookie']).toEqual([
    expect.stringMatching(/^__Host-lear_site=[\w-]{65}; Path=\/; HttpOnly; Secure; SameSite=Lax$/),
  ]);
});

test('it opens no other site, and no altered one opens any', async () => {
  const visitor = newVisitor(gateway);
  await visitor.logIn(`${WIKI}/`);
  const { value } = sessionCookie(visitor);
  const ask = async (site, given) =>
    outcome(await askAbout(gateway, `${site}/`, { headers: { cookie: `__Host-lear_site=${given}` } }));
  const flipped = (at) => value.slice(0, at) + (value[at] === 'A' ? 'B' : 'A') + value.slice(at + 1);
  expect(await ask(WIKI, value)).toBe('200');
  expect(await ask(BOARD, value)).toBe('401 token_missing');
  expect(await ask('https://api.test', value)).toBe('401 token_missing');
  for (const at of [0, 21, 22, 64]) expect(await ask(WIKI, flipped(at))).toBe('401 token_missing');
});

test.each([
  [{ accept: 'text/html' }, 303],
  [{ accept: 'text/html', 'sec-fetch-dest': 'empty' }, 401],
  [{}, 401],
])('the fetch of Node.js, which always says cors, with %j gets %i', async (headers, status) => {
  const about = { 'x-forwarded-host': 'wiki.test', 'x-forwarded-method': 'GET', 'x-forwarded-uri': '/a' };
  expect((await gateway.send('/gate/check', { headers: { ...about, ...headers } })).status).toBe(status);
});

test.each([
  ['fetch', 'GET', SCRIPT],
  ['fetch that asks for HTML', 'GET', { ...SCRIPT, accept: 'text/html' }],
  ['fetch that names no destination', 'GET', { accept: 'text/html', 'sec-fetch-mode': 'cors' }],
  ['XMLHttpRequest over plain http', 'GET', { accept: 'text/html', 'x-requested-with': 'XMLHttpRequest' }],
  ['an image', 'GET', { accept: 'image/*', 'sec-fetch-mode': 'no-cors', 'sec-fetch-dest': 'image' }],
  ['a frame', 'GET', { ...PAGE, 'sec-fetch-dest': 'iframe' }],
  ['a frame that states only its destination', 'GET', { accept: 'text/html', 'sec-fetch-dest': 'iframe' }],
  ['a prefetch', 'GET', { ...PAGE, 'sec-purpose': 'prefetch' }],
  ['curl', 'POST', { accept: '*/*' }],
])('%s gets 401 with the login’s address, and begins no login', async (_, method, headers) => {
  const answer = await askAbout(gateway, `${WIKI}/a`, { method, headers });
  expect([outcome(answer), answer.json.login]).toEqual(['401 token_missing', `${WIKI}/_lear/login`]);
  expect(answer.headers).not.toHaveProperty('set-cookie');
});

test('a script that ingress-nginx sends to the login begins none', async () => {
  const answer = await newVisitor(gateway).request(`${WIKI}/_lear/login?return=/a`, { headers: SCRIPT });
  expect([outcome(answer), answer.headers['set-cookie']]).toEqual(['401 token_missing', undefined]);
});

test.each([
  ['over plain http', { accept: 'text/html,*/*' }],
  ['through a service worker', { ...PAGE, 'sec-fetch-dest': 'empty' }],
])('a navigation %s is a page request', async (_, headers) => {
  expect((await askAbout(gateway, `${WIKI}/a?b`, { headers })).headers.location).toBe(
    `${WIKI}/_lear/login?return=%2Fa%3Fb`,
  );
});

test('a form that is posted without a session gets a page that says it was lost', async () => {
  const answer = await newVisitor(gateway).request(`${WIKI}/save`, { method: 'POST' });
  expect([answer.status, wayOn(answer)]).toEqual([401, `${WIKI}/_lear/login?return=%2F`]);
  expect(answer.text).toContain('it was not saved');
});

describe('the return from the gateway', () => {
  test('works once', async () => {
    const visitor = newVisitor(gateway);
    const { location } = (await visitor.logIn(`${WIKI}/a`, undefined, CALLBACK)).headers;
    const copy = newVisitor(gateway, visitor.jar.cloneSync());
    expect((await visitor.open(location)).status).toBe(200);
    expect([(await copy.open(location)).status, sessionCookie(copy)]).toEqual([403, undefined]);
    expect(await visitor.open(location)).toMatchObject({ status: 200, url: `${WIKI}/a` });
  });

  test('works only in the browser that began it, even where another has a login of its own under way', async () => {
    const [visitor, fresh, waiting] = [newVisitor(gateway), newVisitor(gateway), newVisitor(gateway)];
    const { location } = (await visitor.logIn(`${WIKI}/a`, undefined, CALLBACK)).headers;
    await waiting.open(`${WIKI}/b`);
    expect((await fresh.open(location)).text).toContain('This login began in another browser');
    expect((await waiting.open(location)).status).toBe(403);
    expect([sessionCookie(fresh), sessionCookie(waiting)]).toEqual([undefined, undefined]);
    expect((await visitor.open(location)).status).toBe(200);
  });

  test('is of no use at another site, or at the token endpoint', async () => {
    const visitor = newVisitor(gateway);
    const { location } = (await visitor.logIn(`${WIKI}/a`, undefined, CALLBACK)).headers;
    const [{ value: verifier }] = visitor.jar.getCookiesSync(WIKI);
    visitor.jar.setCookieSync(`__Host-lear_site_login=${verifier}; Secure; Path=/`, BOARD);
    expect([(await visitor.open(location.replace(WIKI, BOARD))).status, sessionCookie(visitor, BOARD)]).toEqual([
      403,
      undefined,
    ]);
    const { searchParams } = new URL(location);
    const form = { grant_type: 'authorization_code', code: searchParams.get('code'), code_verifier: verifier };
    const { json } = await gateway.post('/oidc/token', {
      ...form,
      client_id: WIKI,
      redirect_uri: `${WIKI}/_lear/callback`,
    });
    expect(json.error).toBe('invalid_client');
  });

  async function callback(query) {
    const visitor = newVisitor(gateway);
    await visitor.request(`${WIKI}/_lear/login`);
    return visitor.request(`${WIKI}/_lear/callback?${query}`);
  }

  test('without a code retries the authorization silently, and only once', async () => {
    expect((await callback('state=/')).headers.location).toContain('prompt=none');
    expect((await callback('state=none/')).status).toBe(403);
  });

  test("with the browser's own code, already used, asks for a login, and blames no other browser", async () => {
    const visitor = newVisitor(gateway);
    const { location } = (await visitor.logIn(`${WIKI}/`, undefined, { stopAt: '/_lear/callback' })).headers;
    const before = newVisitor(gateway, visitor.jar.cloneSync());
    await visitor.request(location);
    const { status, text } = await before.request(location);
    expect([status, text]).toEqual([403, expect.not.stringContaining('another browser')]);
  });

  test('with temporarily_unavailable is a 503', async () => {
    expect((await callback('state=/&error=temporarily_unavailable')).status).toBe(503);
  });

  test('after a cancelled login is a page, not another login', async () => {
    const visitor = newVisitor(gateway);
    const page = await visitor.open(`${WIKI}/a`);
    const answer = await visitor.open(`${page.url}/cancel`, { method: 'POST' });
    expect([answer.status, wayOn(answer)]).toEqual([403, `${WIKI}/_lear/login?return=%2Fa`]);
  });
});

test.each([
  'https://evil.test/',
  '//evil.test',
  '/\\evil.test',
  '/\t/evil.test',
  '/.//evil.test',
  '@evil.test',
  '.evil.test',
  '/a\r\nSet-Cookie: a=b',
  '/_lear/login',
  '/a/../_lear/logout',
  `/${'a'.repeat(5000)}`,
])('a return that is no path on the site (%#) leads to its root', async (given) => {
  const answer = await newVisitor(gateway).logIn(`${WIKI}/_lear/login?return=${encodeURIComponent(given)}`);
  expect(answer).toMatchObject({ status: 200, url: `${WIKI}/` });
});

test('a return path is measured after it is percent-encoded', () => {
  expect([sanitizeReturnPath('/é'), sanitizeReturnPath(`/${'é'.repeat(1000)}`)]).toEqual(['/%C3%A9', '/']);
});

test('no return leaves the site or breaks a header', () => {
  const piece = fc.oneof(
    fc.constantFrom('/', '\\', '.', '..', '@', '%2f', '\t', '?', '#', '\ud800'),
    fc.string({ unit: 'binary', maxLength: 2 }),
  );
  const staysHome = (pieces) => {
    const path = sanitizeReturnPath(pieces.join(''));
    return /^\/[!-~]*$/.test(path) && [WIKI + path, path].every((each) => new URL(each, WIKI).origin === WIKI);
  };
  fc.assert(fc.property(fc.array(piece, { maxLength: 6 }), staysHome), { seed: 1, numRuns: 5000 });
});

describe('twenty tabs that open at once', () => {
  const addresses = Array.from({ length: 20 }, (_, tab) => `${WIKI}/tab/${tab}`);
  const expected = addresses.map((url) => expect.objectContaining({ status: 200, url }));

  test('all follow one scan, and leave the site two cookies', async () => {
    const visitor = newVisitor(gateway);
    const [first, ...others] = await Promise.all(addresses.map((url) => visitor.open(url)));
    const scanned = await visitor.scan(first);
    expect((await visitor.request(`${others[0].url}/status`)).json.state).toBe('accepted');
    expect([scanned, ...(await Promise.all(others.map(({ url }) => visitor.open(url))))]).toEqual(expected);
    expect(visitor.jar.getCookiesSync(WIKI)).toHaveLength(2);
    expect(visitor.jar.getCookiesSync(gateway.issuer, { allPaths: true }).length).toBeLessThan(10);
  });

  test('can each be answered too', async () => {
    const visitor = newVisitor(gateway);
    const pages = await Promise.all(addresses.map((url) => visitor.open(url)));
    const held = await mandate();
    expect(await Promise.all(pages.map((page) => visitor.scan(page, held)))).toEqual(expected);
    expect(visitor.jar.getCookiesSync(WIKI)).toHaveLength(2);
  });
});

test('a tab whose wallet was refused keeps that result when another tab logs in', async () => {
  const visitor = newVisitor(gateway);
  const [scanned, refused, waiting] = await Promise.all(['/a', '/b', '/c'].map((path) => visitor.open(WIKI + path)));
  const expired = await mandate({ validUntil: '2020-01-01T00:00:00Z' });
  await present(await fetchRequest(qrCodeOn(refused.text), gateway.route), expired, { route: gateway.route });
  await visitor.scan(scanned);
  const getState = async ({ url }) => (await visitor.request(`${url}/status`)).json.state;
  expect([await getState(refused), await getState(waiting)]).toEqual(['refused', 'accepted']);
});

test('a host that is no site has no login', async () => {
  const { status, text } = await newVisitor(gateway).request('https://api.test/_lear/login');
  expect([status, text]).toEqual([404, expect.stringContaining('gate.sites')]);
});
