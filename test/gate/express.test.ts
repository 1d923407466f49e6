// The middleware against a stand-in for the gateway. sessions.test.ts and dpop.test.ts use the real one.
import { execFileSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import express from 'express';
import { authenticate, requirePower } from '../../src/gate/express.js';
import { signJws } from '../../src/jws/compact.js';
import { createKeyPair } from '../../src/jws/key-pair.js';
import { ROOT } from '../support/needs.js';
import { startServer } from '../support/servers.js';
import { claimsOf, CREATE, DELETE, dpopKey, ORGANIZATION } from './support/callers.js';
import { bearer, outcome, send } from './support/http.js';

const newKey = () => createKeyPair();
const { privateKey, publicKey } = newKey();
const audience = 'https://api.example.org';
const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;

let gateway, answers, servers;
beforeEach(async () => {
  answers = { '/oidc/jwks': [200, { keys: [{ ...publicKey.export({ format: 'jwk' }), kid: 'k1' }] }] };
  gateway = await startServer((req, res) => {
    const [status, body] = answers[req.url];
    res.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  servers = [gateway];
});
afterEach(() => Promise.all(servers.map((server) => server.close())));

function token(claims = {}, header = {}, key = privateKey) {
  const payload = claimsOf({ iss: gateway.url, aud: audience, exp: inSeconds(600), jti: randomUUID(), ...claims });
  return signJws({ typ: 'at+jwt', kid: 'k1', ...header }, payload, key);
}

async function startApi(options = {}, settings = {}) {
  const app = express();
  Object.entries(settings).forEach(([name, value]) => app.set(name, value));
  const show = (req, res) => res.json({ subject: req.lear?.claims.sub, powerId: req.lear?.power?.id });
  app.get('/unguarded', requirePower(CREATE), show);
  app.use('/api', authenticate({ issuer: gateway.url, audience, ...options }));
  app.post('/api/offers', requirePower(CREATE), show);
  app.delete('/api/offers', requirePower(DELETE), show);
  app.post('/api/members', requirePower({ ...CREATE, participant: true }), show);
  app.post(['/api/orgs/:org', '/api/orgs'], requirePower({ ...CREATE, organizationParameter: 'org' }), show);
  app.use(show);
  app.use((error, _req, res, _next) => res.status(500).json({ reason: error.message }));
  const server = await startServer(app);
  servers.push(server);
  const call = (method, path, headers = bearer(token())) => send(server.url, path, { method, headers });
  return { url: server.url, call, ask: async (...request) => outcome(await call(...request)) };
}

test('a preflight passes only by a rule that says so, and never with an upgrade', async () => {
  const allow = 'authenticated';
  const { ask } = await startApi({
    rules: [
      { path: '/api/cors', allow, preflights: true },
      { path: '/api', allow },
    ],
  });
  const preflight = { origin: 'https://app.test', 'access-control-request-method': 'GET' };
  expect(await ask('OPTIONS', '/api/cors', preflight)).toBe('200');
  expect(await ask('OPTIONS', '/api/other', preflight)).toBe('401 token_missing');
  expect(await ask('OPTIONS', '/api/cors', { ...preflight, upgrade: 'websocket' })).toBe('401 token_missing');
});

test('the audit record names the session', async () => {
  const records = [];
  const { ask } = await startApi({ audit: (record) => records.push(record) });
  await ask('GET', '/api', bearer(token({ sid: 'the-session' })));
  expect(records).toMatchObject([{ sid: 'the-session' }]);
});

test('rules bound a request and take encoded slashes, as at the gate', async () => {
  const { ask } = await startApi({ rules: [{ path: '/api', allow: 'authenticated', encodedSlashes: true }] });
  const withToken = (headers) => ({ ...bearer(token()), ...headers });
  expect(await ask('GET', '/api/a%2Fb')).toBe('200');
  expect(await ask('GET', '/api/a%2F..')).toBe('403 path_ambiguous');
  expect(await ask('GET', '/api/'.padEnd(8193, 'a'))).toBe('403 too_large');
  expect(await ask('GET', '/api', withToken({ host: `${'a.'.repeat(4000)}test` }))).toBe('403 too_large');
  expect(await ask('GET', '/api', withToken({ 'x-http-method': Array(300).fill('GET').join() }))).toBe('403 too_large');
});

test('a refusal keeps the CORS headers that earlier middleware set', async () => {
  const cors = (_req, res, next) => (res.set('Access-Control-Allow-Origin', 'https://shop.test'), next());
  const server = await startServer(express().use(cors, authenticate({ issuer: gateway.url, audience })));
  servers.push(server);
  const { status, headers } = await send(server.url, '/');
  expect([status, headers['access-control-allow-origin']]).toEqual([401, 'https://shop.test']);
});

describe('requirePower', () => {
  test('admits the power, and names the one that is missing', async () => {
    const { call } = await startApi();
    expect((await call('POST', '/api/offers')).json).toEqual({ subject: 'did:key:zCaller', powerId: 'p2' });
    expect(await call('DELETE', '/api/offers')).toMatchObject({
      status: 403,
      headers: { 'www-authenticate': expect.stringContaining('ProductOffering Delete') },
      json: { reason: 'insufficient_power', missing_power: DELETE },
    });
    expect(gateway.requests).toEqual(['/oidc/jwks']);
  });

  test("takes the API's domain from authenticate", async () => {
    expect(await (await startApi({ domain: 'Other' })).ask('POST', '/api/offers')).toBe('403 insufficient_power');
  });

  test("can require a participant, and the caller's own organisation", async () => {
    const { ask } = await startApi();
    expect(await ask('POST', '/api/members')).toBe('403 organization_not_participant');
    expect(await ask('POST', '/api/members', bearer(token({ participant: true })))).toBe('200');
    expect(await ask('POST', `/api/orgs/${ORGANIZATION}`)).toBe('200');
    expect(await ask('POST', '/api/orgs/VATES-B00000018')).toBe('403 organization_mismatch');
  });

  test('fails when it is wired wrongly', async () => {
    const { ask } = await startApi();
    expect(await ask('GET', '/unguarded')).toMatch(/^500 .*needs authenticate/);
    expect(await ask('POST', '/api/orgs')).toMatch(/^500 .*no parameter :org/);
  });
});

describe('authenticate', () => {
  const unsigned = () =>
    token().replace(/^[^.]+(\..*\.).*/, `${Buffer.from('{"alg":"none","typ":"at+jwt"}').toString('base64url')}$1`);

  test.each([
    ['text', () => 'text', 'token_invalid'],
    ['no signature', unsigned, 'token_invalid'],
    ['another key', () => token({}, {}, newKey().privateKey), 'token_invalid'],
    ['an unknown kid', () => token({}, { kid: 'k2' }), 'token_invalid'],
    ['an ID token', () => token({}, { typ: 'JWT' }), 'token_invalid'],
    ['another issuer', () => token({ iss: 'https://other.example' }), 'token_invalid'],
    ['no powers', () => token({ powers: undefined }), 'token_invalid'],
    ['no expiry', () => token({ exp: undefined }), 'token_invalid'],
    ['an expired token', () => token({ exp: inSeconds(-1) }), 'token_expired'],
    ['another audience', () => token({ aud: ['shop'] }), 'audience_mismatch'],
  ])('refuses %s', async (_name, make, reason) => {
    expect(await (await startApi()).ask('GET', '/api', bearer(make()))).toBe(`401 ${reason}`);
  });

  test('answers 503 while the keys cannot be had, and records why', async () => {
    const records = [];
    const { ask } = await startApi({ audit: (record) => records.push(record) });
    const good = answers['/oidc/jwks'];
    answers['/oidc/jwks'] = [500, {}];
    expect(await ask('GET', '/api')).toBe('503 session_unavailable');
    answers['/oidc/jwks'] = good;
    expect(await ask('GET', '/api?secret')).toBe('200');
    expect(records).toMatchObject([
      { decision: 'unavailable', cause: expect.stringContaining('/oidc/jwks') },
      { decision: 'allowed', path: '/api', organization: ORGANIZATION },
    ]);
  });

  test('reaches the gateway at another address than the issuer', async () => {
    const issuer = 'https://login.invalid';
    const { ask } = await startApi({ issuer, gatewayUrl: `${gateway.url}/` });
    expect(await ask('GET', '/api', bearer(token({ iss: issuer })))).toBe('200');
  });

  test("applies the gate's rules to the whole path", async () => {
    const rules = [
      { path: '/api/admin', power: DELETE },
      { path: '/api/offers', allow: 'anyone' },
      { path: '/api/catalog', power: CREATE },
    ];
    const { ask, call } = await startApi({ rules });
    expect((await call('GET', '/api/catalog')).json.powerId).toBe('p2');
    expect(await ask('GET', '/api/admin')).toBe('403 insufficient_power');
    expect(await ask('GET', '/api/other')).toBe('403 no_matching_rule');
    expect(await ask('GET', '/api/offers/../admin')).toBe('403 path_ambiguous');
    expect(await ask('GET', '/api/offers', {})).toBe('200');
    expect(await ask('POST', '/api/offers', {})).toBe('401 token_missing');
  });

  test('uses an introspection answer for as long as it is told to', async () => {
    const follow = { clientId: 'api', clientSecret: 'secret' };
    const [always, cached] = [await startApi({ follow }), await startApi({ follow: { ...follow, cacheSeconds: 600 } })];
    const headers = bearer(token());
    const both = () => Promise.all([always, cached].map(({ ask }) => ask('GET', '/api', headers)));
    answers['/oidc/introspect'] = [200, { active: true }];
    expect(await both()).toEqual(['200', '200']);
    answers['/oidc/introspect'] = [200, { active: false }];
    expect(await both()).toEqual(['401 session_ended', '200']);
    answers['/oidc/introspect'] = [401, { error: 'invalid_client' }];
    expect(await both()).toEqual(['503 session_unavailable', '200']);
  });

  test.each([200, 404, 503])('a bare %i is no answer from the gate', async (status) => {
    answers['/gate/check'] = [status, {}];
    expect(await (await startApi({ follow: 'gate' })).ask('GET', '/api')).toBe('503 session_unavailable');
  });

  test("a DPoP proof names the API's public address", async () => {
    const key = dpopKey();
    const bound = token({ cnf: { jkt: key.jkt } });
    const proxied = () => ({
      ...key.headers('GET', 'https://api.example.org:8443/api', bound),
      'x-forwarded-host': 'api.example.org:8443',
      'x-forwarded-proto': 'https',
    });
    expect(await (await startApi()).ask('GET', '/api', proxied())).toBe('401 dpop_invalid');
    expect(await (await startApi({}, { 'trust proxy': true })).ask('GET', '/api', proxied())).toBe('200');
    const handshake = { ...proxied(), 'x-forwarded-proto': 'wss' };
    expect(await (await startApi({}, { 'trust proxy': true })).ask('GET', '/api', handshake)).toBe('200');
    expect(await (await startApi({ origin: 'https://api.example.org:8443' })).ask('GET', '/api', proxied())).toBe(
      '200',
    );
  });

  test.each([
    [{ audience: undefined }, 'options.audience must be'],
    [{ issuer: 'login.example.org' }, 'options.issuer must be'],
    [{ rule: [] }, 'options.rule is unknown'],
    [{ follow: { clientId: 'api' } }, 'options.follow.clientSecret must be'],
    [{ rules: [{ path: '/', allow: 'all' }] }, 'options.rules[0].allow must be'],
    [{ rules: [{ path: '/', method: ['GET'], allow: 'anyone' }] }, 'options.rules[0].method is unknown'],
    [{ rules: [{ path: '/', methods: 'GET', allow: 'anyone' }] }, 'options.rules[0].methods must be a list'],
    [{ rules: [{ path: '/', power: { function: 'F' } }] }, 'options.rules[0].power.action must be'],
    [{ rules: [{ path: '/a/:id', allow: 'anyone' }] }, 'options.rules[0].path: must be a plain path'],
  ])('throws for %j', (options, message) => {
    expect(() => authenticate({ issuer: gateway.url, audience, ...options })).toThrow(message);
  });

  test('requirePower throws for a power without an action', () => {
    expect(() => requirePower({ function: 'F' })).toThrow('power.action must be');
  });
});

test('importing lear-gateway/express loads nothing of the server', () => {
  const hook = `import { writeSync } from 'node:fs';
    export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`;
  const script = `import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    await import('lear-gateway/express');`;
  const loaded = execFileSync(process.execPath, ['--input-type=module', '-e', script], { cwd: ROOT, encoding: 'utf8' });
  const found = (pattern) => [...new Set([...loaded.matchAll(pattern)].map(([, name]) => name))].sort();
  expect(found(/node_modules\/((?:@[^/]+\/)?[^/]+)/g)).toEqual(['@scure/base', 'jose', 'lru-cache']);
  expect(found(/^(?!.*node_modules).*\/dist\/([^/\n]+)/gm)).toEqual([
    'common',
    'did',
    'gate',
    'http',
    'jws',
    'mandate',
    'quota',
    'session',
    'telemetry',
    'tokens',
  ]);
  expect(found(/\/dist\/((?:quota|session|tokens)\/.*)\.js/g)).toEqual([
    'quota/quota-exceeded',
    'session/caller',
    'tokens/bearer',
    'tokens/dpop',
  ]);
});

test('an RS256 token is taken, by an RSA key of the set', async () => {
  const rsa = createKeyPair('rsa', { modulusLength: 2048 });
  answers['/oidc/jwks'][1].keys.push({ ...rsa.publicKey.export({ format: 'jwk' }), kid: 'k2' });
  const { ask } = await startApi();
  const headers = bearer(token({}, { alg: 'RS256', kid: 'k2' }, rsa.privateKey));
  expect(await ask('POST', '/api/offers', headers)).toBe('200');
});
