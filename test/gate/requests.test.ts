// Preflights, encoded slashes and the limits on a request, at a real gateway.
import fc from 'fast-check';
import { createGatePolicy } from '../../src/gate/policy.js';
import { gatewayFor, serve, SHOP, testGateway } from '../support/gateway.js';
import { logIn } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { claimsOf, DELETE } from './support/callers.js';
import { askGate, bearer, outcome } from './support/http.js';

const rules = [
  { path: '/entities/secret/key', allow: 'nobody' },
  { path: '/entities/{id}/audit', power: DELETE },
  { path: '/entities', allow: 'authenticated', encodedSlashes: true },
  { path: '/quiet', methods: ['OPTIONS'], allow: 'nobody' },
  { path: '/quiet', allow: 'authenticated' },
  { path: '/offers', host: '*.api.test', methods: ['PUT'], allow: 'authenticated' },
  { path: '/offers', methods: ['GET', 'POST'], allow: 'authenticated' },
  { path: '/', allow: 'nobody' },
];

const gateway = gatewayFor(() => testGateway({ gate: { rules } }));
let token;
beforeAll(async () => (token = (await logIn(gateway)).tokens.access_token));
const ask = async (method, uri, headers = {}) =>
  outcome(await askGate(gateway.issuer, method, uri, { ...bearer(token), ...headers }));

test.each([
  ['/entities/urn:x:a%2Fb', '200'],
  ['/entities/https:%2f%2fexample.org%2fa/attrs', '200'],
  ['/entities/a%2F..', '403 path_ambiguous'],
  ['/entities/a%2F%2e%2e%2Fb', '403 path_ambiguous'],
  ['/entities/a%2F..;%2Fb', '403 path_ambiguous'],
  ['/entities/.%2Fb', '403 path_ambiguous'],
  ['/entities/a%252Fb', '403 path_ambiguous'],
  ['/entities/a%5Cb', '403 path_ambiguous'],
  ['/entities%2Fa', '403 path_ambiguous'],
  ['/entities/a%2Fb/audit', '403 path_ambiguous'],
  ['/entities/secret%2Fkey', '403 denied_by_rule'],
  ['/entities/a%2Faudit', '403 insufficient_power'],
  ['/offers/a%2Fb', '403 path_ambiguous'],
])('GET %s is %s', async (path, expected) => expect(await ask('GET', path)).toBe(expected));

test('encoding a slash never opens what the plain path does not', () => {
  const policy = createGatePolicy({ domain: 'DOME', rules });
  const status = (path) => policy.decide({ method: 'GET', path, headers: {} }, { claims: claimsOf() }).status;
  const name = fc.constantFrom('entities', 'secret', 'Key', 'key', 'audit', 'a', '..', '.', '', 'a;b', '%2e');
  const steps = fc.array(fc.tuple(fc.constantFrom('/', '%2F', '%2f'), name), { maxLength: 5 });
  const holds = (parts) => {
    const path = `/entities${parts.flat().join('')}`;
    return status(path) !== 200 || status(path.replace(/%2f/gi, '/')) === 200;
  };
  fc.assert(fc.property(steps, holds), { seed: 1, numRuns: 3000 });
});

test.each([
  ['/offers', 'POST', {}, 200],
  ['/offers', 'PUT', { 'x-forwarded-host': 'eu.api.test' }, 200],
  ['/offers', 'PUT', { 'x-forwarded-host': 'other.test' }, 401],
  ['/offers', 'DELETE', {}, 401],
  ['/offers', 'POST', { origin: 'null' }, 401],
  ['/offers', 'POST', { x_method_override: 'POST' }, 401],
  ['/offers/../quiet', 'POST', {}, 401],
  ['/quiet', 'GET', {}, 401],
])('a preflight to %s for %s with %j is %d', async (path, method, more, status) => {
  const headers = { origin: 'https://shop.test', 'access-control-request-method': method, ...more };
  expect((await askGate(gateway.issuer, 'OPTIONS', path, headers)).status).toBe(status);
});

describe('preflights under rules that allow or forbid them', () => {
  const rules = [
    { path: '/options', methods: ['OPTIONS', 'GET'], allow: 'authenticated' },
    { path: '/private', allow: 'authenticated', preflights: false },
    { path: '/quiet', methods: ['OPTIONS'], allow: 'authenticated', preflights: false },
    { path: '/', allow: 'authenticated' },
  ];
  const gateway = gatewayFor(() => testGateway({ gate: { rules } }));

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

  test("under gate.preflights: false, only a rule's own setting lets a preflight pass", async () => {
    const cors = { path: '/cors', allow: 'authenticated', preflights: true };
    const own = await testGateway({ gate: { preflights: false, rules: [cors, ...rules] } });
    const preflight = { origin: 'https://shop.test', 'access-control-request-method': 'GET' };
    const asked = ['/cors', '/a'].map((path) => askGate(own.url, 'OPTIONS', path, preflight));
    expect((await Promise.all(asked).finally(own.close)).map(outcome)).toEqual(['200', '401 token_missing']);
  });
});

test.each([
  ['a host of 4,000 labels', '/offers', { 'x-forwarded-host': `${'a.'.repeat(4000)}api.test` }],
  ['300 method overrides', '/offers', { 'x-http-method-override': Array(300).fill('GET').join() }],
  ['a path of 8,193 characters', '/offers/'.padEnd(8193, 'a'), {}],
])('%s is refused unread', async (_, path, headers) => expect(await ask('GET', path, headers)).toBe('403 too_large'));

test('a request at each limit passes', async () => {
  const headers = {
    'x-forwarded-host': `${'a.'.repeat(122)}api.test.:65535`,
    'x-http-method': Array(7).fill('PUT').join(),
  };
  expect(await ask('PUT', `${'/offers/'.padEnd(8192, 'a')}?${'q'.repeat(9000)}`, headers)).toBe('200');
});

test('the audit record names the session', async () => {
  const { tokens, claims } = await logIn(gateway);
  await askGate(gateway.url, 'GET', '/offers', bearer(tokens.access_token));
  expect(gateway.logs.at(-1)).toMatchObject({ audit: 'gate', sid: claims.sid });
});

test('the log warns once of a client whose tokens pass 4 KB', async () => {
  const warnings = () => gateway.logs.filter(({ level, msg }) => level === 'warn' && msg.includes('4 KB'));
  expect(warnings()).toEqual([]);
  const large = await mandate({ mandatee: { firstName: 'L'.repeat(4000) } });
  for (let round = 0; round < 2; round++) {
    await logIn(gateway, { mandate: large, parameters: { scope: 'openid learcredential' } });
  }
  expect(warnings()).toEqual([expect.objectContaining({ clientId: SHOP.client_id, bytes: expect.any(Number) })]);
});

test('the start-up log names the rules that any app’s token passes', async () => {
  const some = [
    { path: '/a', allow: 'anyone' },
    { path: '/b', allow: 'authenticated', audiences: ['shop'] },
    { path: '/c', power: DELETE },
  ];
  const warningsWith = async (gate) => {
    const served = await serve({ gate });
    await served.close();
    return served.logs.map(({ warning }) => warning).filter((warning) => warning?.includes('audiences'));
  };
  expect(await warningsWith({ rules: some })).toEqual([expect.stringMatching(/gate.rules\[2\]: .*\(rules\[2\]\)/)]);
  expect(await warningsWith({ rules: some, audiences: ['shop'] })).toEqual([]);
});
