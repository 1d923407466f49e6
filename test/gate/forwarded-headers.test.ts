// Which of a proxy's X-Forwarded-* and X-Original-* headers the gate trusts, at a real gateway.
import { gatewayFor, testGateway } from '../support/gateway.js';
import { authorize, exchange, logIn } from '../support/login.js';
import { dpopKey } from './support/callers.js';
import { askGate, bearer, outcome, send } from './support/http.js';

const rules = [
  { path: '/open', allow: 'anyone' },
  { path: '/', allow: 'authenticated' },
];
const gateway = gatewayFor(() => testGateway({ gate: { rules } }));
let token;
beforeAll(async () => void (token = bearer((await logIn(gateway)).tokens.access_token)));

test.each([
  ['GET', '200'],
  ['DELETE', '403 request_unknown'],
])('X-Forwarded-Method GET beside X-Original-Method %s is %s', async (method, expected) => {
  const original = { 'x-original-url': 'https://api.test/a', 'x-original-method': method };
  expect(outcome(await askGate(gateway.url, 'GET', '/a', { ...token, ...original }))).toBe(expected);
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

test('a rule for anyone admits nobody if the forwarded headers disagree', async () => {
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
