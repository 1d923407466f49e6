// Rare requests, each of which one condition alone decides.
import { validateAuthenticateOptions } from '../../src/gate/middleware/options.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { authorize, exchange, logIn } from '../support/login.js';
import { dpopKey } from './support/callers.js';
import { askGate, bearer, outcome, send } from './support/http.js';

const rules = [
  { path: '/open', allow: 'anyone' },
  { path: '/options', methods: ['OPTIONS', 'GET'], allow: 'authenticated' },
  { path: '/private', allow: 'authenticated', preflights: false },
  { path: '/quiet', methods: ['OPTIONS'], allow: 'authenticated', preflights: false },
  { path: '/', allow: 'authenticated' },
];
const gateway = gatewayFor(() => testGateway({ gate: { rules } }));
let token;
beforeAll(async () => void (token = bearer((await logIn(gateway)).tokens.access_token)));

test.each([
  ['/a', {}, '200'],
  ['/options', {}, '200'],
  ['/a', { 'x-forwarded-content-length': '5' }, '401 token_missing'],
  ['/private', {}, '401 token_missing'],
  ['/quiet', {}, '401 token_missing'],
  ['/a', { upgrade: 'websocket' }, '401 token_missing'],
  ['/a', { 'x-forwarded-upgrade': 'websocket' }, '401 token_missing'],
  ['/a', { 'sec-websocket-key': 'a2V5' }, '401 token_missing'],
  ['/a', { 'http2-settings': 'AAMAAABk' }, '401 token_missing'],
  ['/a', { 'x-forwarded-proto': 'wss' }, '401 token_missing'],
])("an app's preflight for %s with %j is %s", async (path, more, expected) => {
  const preflight = { origin: new URL(SHOP.redirect_uris[0]).origin, 'access-control-request-method': 'GET' };
  expect(outcome(await askGate(gateway.url, 'OPTIONS', path, { ...preflight, ...more }))).toBe(expected);
});

test.each([
  ['GET', '200'],
  ['DELETE', '403 request_unknown'],
])('X-Forwarded-Method GET beside X-Original-Method %s is %s', async (method, expected) => {
  const original = { 'x-original-url': 'https://api.test/a', 'x-original-method': method };
  expect(outcome(await askGate(gateway.url, 'GET', '/a', { ...token, ...original }))).toBe(expected);
});

test("under gate.preflights: false, only a rule's own setting lets a preflight pass", async () => {
  const cors = { path: '/cors', allow: 'authenticated', preflights: true };
  const own = await testGateway({ gate: { preflights: false, rules: [cors, ...rules] } });
  const preflight = { origin: 'https://shop.test', 'access-control-request-method': 'GET' };
  const asked = ['/cors', '/a'].map((path) => askGate(own.url, 'OPTIONS', path, preflight));
  expect((await Promise.all(asked).finally(own.close)).map(outcome)).toEqual(['200', '401 token_missing']);
});

test.each([
  ['https://API.test/a', 'api.test:8443', '200'],
  ['https://other.test/a', 'api.test', '403 request_unknown'],
  ['https://api.test:9443/a', 'api.test:8443', '403 request_unknown'],
])('X-Original-URL %s beside X-Forwarded-Host %s is %s', async (url, host, expected) => {
  for (const more of [{}, { 'x-original-method': 'GET' }]) {
    const headers = { ...token, ...more, 'x-original-url': url, 'x-forwarded-host': host };
    expect(outcome(await askGate(gateway.url, 'GET', '/a', headers))).toBe(expected);
  }
});

test.each([
  ['wss', 'https', '200'],
  ['ws', 'http', '200'],
  ['ws', 'https', '401 dpop_invalid'],
])('under X-Forwarded-Proto %s, a DPoP proof for %s is %s', async (proto, scheme, expected) => {
  const key = dpopKey();
  const proof = { dpop: key.headers('POST', `${gateway.issuer}/oidc/token`, '').dpop };
  const bound = (await exchange(gateway, await authorize(gateway), {}, proof)).json.access_token;
  const about = { 'x-forwarded-proto': proto, 'x-forwarded-host': 'api.test' };
  const headers = { ...key.headers('GET', `${scheme}://api.test/a`, bound), ...about };
  expect(outcome(await askGate(gateway.url, 'GET', '/a', headers))).toBe(expected);
});

test('the audit record names the session', async () => {
  const { tokens, claims } = await logIn(gateway);
  await askGate(gateway.url, 'GET', '/a', bearer(tokens.access_token));
  expect(gateway.logs.at(-1)).toMatchObject({ audit: 'gate', sid: claims.sid });
});

test("a rule for anyone admits nobody by a proxy's account that cannot be used", async () => {
  const original = { 'x-original-url': 'https://api.test/admin', 'x-original-method': 'GET' };
  expect(outcome(await askGate(gateway.url, 'GET', '/open'))).toBe('200');
  expect(outcome(await askGate(gateway.url, 'GET', '/open', original))).toMatch(/^40[13] /);
});

test.each([
  ['api.test', { 'x-original-method': 'GET' }, '200'],
  ['other.test', { 'x-original-method': 'GET' }, '403 request_unknown'],
  ['api.test', {}, '403 request_unknown'],
])("ingress-nginx's server %s, asking about api.test with %j: %s", async (server, more, expected) => {
  const headers = { ...token, 'x-original-url': 'https://api.test/a', ...more };
  expect(outcome(await send(gateway.url, `/gate/ingress-nginx/${server}`, { headers }))).toBe(expected);
});

test("the middleware says that a rule's methods are a list", () => {
  const options = { issuer: gateway.issuer, audience: 'shop', rules: [{ path: '/', methods: 'GET', allow: 'anyone' }] };
  expect(() => validateAuthenticateOptions(options)).toThrow('methods must be a list');
});
