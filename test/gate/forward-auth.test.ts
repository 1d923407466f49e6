/** @loadInJest */
// The endpoint by itself, with sessions that the test controls. gateway.test.ts has it inside the gateway.
import { gateWithoutSitesSchema } from '../../src/config/gate.js';
import { createForwardAuthHandler } from '../../src/gate/forward-auth.js';
import { createMemoryReplayCache } from '../../src/gate/middleware/replay-cache.js';
import { TokenRejected } from '../../src/session/caller.js';
import { createDpopVerifier } from '../../src/tokens/dpop.js';
import { NOOP_TELEMETRY } from '../../src/telemetry/telemetry.js';
import { startServer } from '../support/servers.js';
import { claimsOf, CREATE, DELETE, dpopKey, ORGANIZATION, power } from './support/callers.js';
import { askGate, bearer, outcome, send } from './support/http.js';

const key = dpopKey();
const caller = (claims) => ({ claims: claimsOf(claims), credentialId: 'urn:uuid:1', signer: 'f00d' });
const ended = new TokenRejected('session_ended', 'The "session"\r\nhas endéd.', claimsOf());
const SESSIONS = {
  live: () => caller(),
  slow: async () => caller(),
  bound: () => caller({ cnf: { jkt: key.jkt } }),
  slowBound: async () => caller({ cnf: { jkt: key.jkt } }),
  odd: () =>
    caller({ organization: { id: 'NTRGR-Ω 1%' }, powers: [power('a\r\nX-Admin: 1', 'ProductOffering', ['Create'])] }),
  ended: () => Promise.reject(ended),
  down: () => Promise.reject(new Error('no answer from the store')),
};
const rules = [
  { path: '/offers', methods: ['POST'], power: CREATE },
  { path: '/offers', methods: ['DELETE'], power: DELETE },
  { path: '/', host: 'admin.example.org', methods: ['PUT'], power: DELETE },
  { path: '/status/private', allow: 'authenticated' },
  { path: '/status', allow: 'anyone' },
  { path: '/', allow: 'authenticated' },
];

let server, records, counted, spendOnce;
beforeAll(async () => {
  const authenticate = (token) => {
    if (!SESSIONS[token]) throw new TokenRejected('token_invalid', 'The token is not valid.');
    return SESSIONS[token]();
  };
  const handler = createForwardAuthHandler({
    options: gateWithoutSitesSchema.parse({ rules }),
    prefix: '/gate/check',
    authenticator: { authenticate },
    dpop: createDpopVerifier({ consumeOnce: (...given) => spendOnce(...given), now: Date.now }),
    telemetry: {
      log: { ...NOOP_TELEMETRY.log, info: (record) => records.push(record) },
      metrics: { ...NOOP_TELEMETRY.metrics, gateDecision: (decision) => counted.push(decision) },
    },
    getRequestId: () => 'request-1',
  });
  server = await startServer(handler);
});
afterAll(() => server.close());
beforeEach(() => {
  [records, counted, spendOnce] = [[], [], createMemoryReplayCache(Date.now)];
});

const ask = (method, uri, token = 'live', headers = {}) =>
  askGate(server.url, method, uri, { ...bearer(token), ...headers });

describe('answers', () => {
  test.each(['live', 'slow'])('200 names the %s caller and the power', async (token) => {
    expect(await ask('POST', '/offers', token)).toMatchObject({
      status: 200,
      headers: { 'x-lear-subject': 'did:key:zCaller', 'x-lear-organization': ORGANIZATION, 'x-lear-power-id': 'p2' },
    });
  });

  test("a credential's text stays text in headers", async () => {
    const { headers } = await ask('POST', '/offers', 'odd');
    expect(headers['x-lear-organization']).toBe('NTRGR-%CE%A9%201%25');
    expect(decodeURIComponent(headers['x-lear-power-id'])).toBe('a\r\nX-Admin: 1');
    expect(headers['x-admin']).toBeUndefined();
  });

  test('403 names the missing power, and no caller', async () => {
    const { status, headers, json } = await ask('DELETE', '/offers/1');
    const description = 'This needs the power ProductOffering Delete in domain DOME.';
    expect(status).toBe(403);
    expect(headers['www-authenticate']).toBe(`Bearer error="insufficient_scope", error_description="${description}"`);
    expect(headers['x-lear-subject']).toBeUndefined();
    expect(json).toEqual({
      error: 'insufficient_scope',
      error_description: description,
      reason: 'insufficient_power',
      missing_power: DELETE,
      reference: 'request-1',
    });
  });

  test.each([undefined, 'Basic YTpi', 'Bearer', 'Bearerlive'])(
    '401 invites a token where there is %j',
    async (value) => {
      const answer = await askGate(server.url, 'GET', '/?access_token=live', value && { authorization: value });
      expect(outcome(answer)).toBe('401 token_missing');
      expect(answer.headers['www-authenticate']).toMatch(/^Bearer realm="lear-gateway", DPoP algs="ES256 /);
    },
  );

  test('401 says what is wrong with a token, in the characters that the header allows', async () => {
    expect(outcome(await ask('GET', '/', 'unknown'))).toBe('401 token_invalid');
    expect((await ask('GET', '/', 'ended')).headers['www-authenticate']).toBe(
      `Bearer error="invalid_token", error_description="The 'session'??has end?d."`,
    );
  });

  test('the scheme may be in any case', async () => {
    expect(outcome(await ask('GET', '/', '', { authorization: 'bEARER  live' }))).toBe('200');
  });

  test('503 when the store does not answer, with the cause in the log only', async () => {
    const answer = await ask('GET', '/', 'down');
    expect([outcome(answer), answer.headers['retry-after']]).toEqual(['503 session_unavailable', '1']);
    expect(answer.text).not.toContain('store');
    expect(records).toMatchObject([{ decision: 'unavailable', cause: 'no answer from the store' }]);
  });

  test('a rule for anyone needs no token, but checks one that is given', async () => {
    const anonymous = await askGate(server.url, 'GET', '/status');
    expect([anonymous.status, anonymous.headers['x-lear-subject']]).toEqual([200, undefined]);
    expect((await ask('GET', '/status')).headers['x-lear-subject']).toBe('did:key:zCaller');
    expect(outcome(await ask('GET', '/status', 'ended'))).toBe('401 session_ended');
  });

  test.each(['/status/Private', '/status/../offers', '/Status'])('%s is not for anyone', async (path) => {
    expect(outcome(await askGate(server.url, 'GET', path))).toBe('401 token_missing');
  });
});

describe("the proxy's forwarded headers", () => {
  test.each([
    { 'x-forwarded-method': 'GET' },
    { 'x-forwarded-uri': '/' },
    { 'x-forwarded-method': 'DELETE', 'x-forwarded-uri': ['/status?', '/offers'] },
  ])('%j is not enough', async (headers) => {
    const answer = await send(server.url, '/gate/check', { headers: { ...bearer('live'), ...headers } });
    expect(outcome(answer)).toBe('403 request_unknown');
  });

  const envoy = async (method, path, headers = {}) =>
    outcome(await send(server.url, `/gate/check${path}`, { method, headers: { ...bearer('live'), ...headers } }));

  test("Envoy's is the request itself", async () => {
    expect(await envoy('POST', '/offers?a=b')).toBe('200');
    expect(await envoy('GET', '/')).toBe('200');
    expect(await envoy('DELETE', '/offers/1')).toBe('403 insufficient_power');
    expect(await envoy('GET', '/x/../offers')).toBe('403 path_ambiguous');
  });

  test("there a caller's own headers do not choose the rule", async () => {
    const forged = { 'x-forwarded-method': 'GET', 'x-forwarded-uri': '/status', 'x-forwarded-host': 'www.example.org' };
    expect(await envoy('DELETE', '/offers/1', forged)).toBe('403 insufficient_power');
    expect(await envoy('PUT', '/x', { ...forged, host: 'admin.example.org' })).toBe('403 insufficient_power');
  });

  test("a stray slash in another proxy's address does not give every request the rule for /", async () => {
    expect(await envoy('GET', '/', { 'x-forwarded-method': 'DELETE', 'x-forwarded-uri': '/offers' })).toBe(
      '403 request_unknown',
    );
  });
});

describe('DPoP', () => {
  const url = 'https://api.example.org:8443/offers';
  const post = (headers) =>
    askGate(server.url, 'POST', '/offers?a=b', { 'x-forwarded-host': 'api.example.org:8443', ...headers });

  test('a proof admits once', async () => {
    const headers = key.headers('POST', url, 'bound');
    expect([outcome(await post(headers)), outcome(await post(headers))]).toEqual(['200', '401 dpop_invalid']);
  });

  test.each([
    ['a bound token as Bearer', () => bearer('bound'), 'dpop_required', 'DPoP error="invalid_token"'],
    ['the same, uncached', () => bearer('slowBound'), 'dpop_required', 'DPoP error="invalid_token"'],
    [
      'the same, with a proof',
      () => ({ ...key.headers('POST', url, 'bound'), ...bearer('bound') }),
      'dpop_required',
      'DPoP',
    ],
    [
      'an unbound token as DPoP',
      () => key.headers('POST', url, 'live'),
      'token_not_bound',
      'Bearer error="invalid_token"',
    ],
    ['no proof', () => ({ authorization: 'DPoP bound' }), 'dpop_invalid', 'DPoP error="invalid_dpop_proof"'],
    ['another key', () => dpopKey().headers('POST', url, 'bound'), 'dpop_key_mismatch', 'DPoP error="invalid_token"'],
    ['another method', () => key.headers('GET', url, 'bound'), 'dpop_invalid', 'DPoP error="invalid_dpop_proof"'],
    ['an ended session', () => key.headers('POST', url, 'ended'), 'session_ended', 'DPoP error="invalid_token"'],
    [
      'a host that hides the path',
      () => ({ ...key.headers('POST', 'https://a.example/x', 'bound'), 'x-forwarded-host': 'a.example/x?' }),
      'dpop_invalid',
      'DPoP',
    ],
  ])('refuses %s', async (_name, headers, reason, challenge) => {
    const answer = await post(headers());
    expect(outcome(answer)).toBe(`401 ${reason}`);
    expect(answer.headers['www-authenticate'].slice(0, challenge.length)).toBe(challenge);
  });

  test('the scheme may be in lower case, and a missing proof is named', async () => {
    expect(outcome(await post({ ...key.headers('POST', url, 'bound'), authorization: 'dpop bound' }))).toBe('200');
    expect((await post({ authorization: 'DPoP bound' })).json.error_description).toContain('has no DPoP proof');
  });

  test('a proof may have an exp that is still to come', async () => {
    const dpop = key.proof('POST', url, 'bound', { exp: Math.floor(Date.now() / 1000) + 60 });
    expect(outcome(await post({ authorization: 'DPoP bound', dpop }))).toBe('200');
  });

  test('503 when a proof cannot be spent', async () => {
    spendOnce = () => Promise.reject(new Error('down'));
    expect(outcome(await post(key.headers('POST', url, 'bound')))).toBe('503 session_unavailable');
  });
});

test('each decision leaves one record, without the query or path parameters', async () => {
  await ask('POST', '/offers/1;jsessionid=secret?email=ana@example.org');
  await ask('DELETE', '/offers');
  await ask('GET', '/', 'ended');
  const who = {
    audit: 'gate',
    requestId: 'request-1',
    subject: 'did:key:zCaller',
    organization: ORGANIZATION,
    clientId: 'shop',
  };
  const session = { ...who, credentialId: 'urn:uuid:1', signer: 'f00d' };
  expect(records).toEqual([
    { ...session, decision: 'allowed', method: 'POST', path: '/offers/1', rule: 0, powerId: 'p2' },
    { ...session, decision: 'forbidden', reason: 'insufficient_power', method: 'DELETE', path: '/offers', rule: 1 },
    { ...who, decision: 'unauthenticated', reason: 'session_ended', method: 'GET', path: '/' },
  ]);
  expect(counted).toEqual(['allowed', 'forbidden', 'unauthenticated']);
});
