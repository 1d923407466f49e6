// Real proxies that ask /gate/check, on the files in config/gateways.
import { gatewayFor } from '../support/gateway.js';
import { asClient, authorize, exchange } from '../support/login.js';
import { COMPANY, mandate } from '../support/mandates.js';
import { describeWith } from '../support/needs.js';
import { freePort } from '../support/servers.js';
import { tool } from '../support/tools.js';
import { dpopKey } from './support/callers.js';
import { bearer, outcome, send } from './support/http.js';
import { openSocket, startEcho } from './support/backend.js';
import { FORGED, identityOf, startCaddy, startNginx, startTraefik } from './support/proxies.js';
import { API, OTHER_API, session, startGate } from './support/sessions.js';

const APP = 'https://shop.test';
const PREFLIGHT = { origin: APP, 'access-control-request-method': 'POST' };

for (const [name, startProxy] of Object.entries({ nginx: startNginx, caddy: startCaddy, traefik: startTraefik })) {
  describeWith({ tools: [tool(name)] }, name, () => {
    const gateway = gatewayFor(startGate);
    let backend, proxy, login;
    beforeAll(async () => {
      backend = await startEcho();
      proxy = await startProxy(gateway.url, backend.url);
      login = await session(gateway);
    });
    afterAll(() => Promise.all([proxy?.close(), backend.close()]));
    beforeEach(() => void backend.requests.splice(0));

    const call = (method, path, headers = {}, body = undefined) =>
      send(proxy.url, path, { method, headers: { ...bearer(login.token), ...headers }, body });

    test('passes a request with the power, its query and a large body, and says who sent it', async () => {
      const { json } = await call('POST', '/offers?next=/../a', FORGED, Buffer.alloc(2_000_000));
      expect(json).toMatchObject({ method: 'POST', url: '/offers?next=/../a', bytes: 2_000_000 });
      expect(identityOf(json)).toEqual({
        'x-lear-subject': login.claims.sub,
        'x-lear-organization': COMPANY,
        'x-lear-power-id': 'p2',
      });
    });

    test('a caller’s own identity headers do not stand in where the gate gives none', async () => {
      const authenticated = await call('GET', '/offers', FORGED);
      expect(identityOf(authenticated.json)).toEqual({
        'x-lear-subject': login.claims.sub,
        'x-lear-organization': COMPANY,
      });
      const anonymous = await send(proxy.url, '/status', { headers: FORGED });
      expect(identityOf(anonymous.json)).toEqual({});
    });

    test('no header by which a back end might route reaches it', async () => {
      const spellings = (word) => [...'-_.'].flatMap((a) => [...'-_.'].map((b) => `x${a}${word}${b}url`));
      const names = [...spellings('original'), ...spellings('rewrite'), 'forwarded'];
      const { json } = await call('GET', '/offers', Object.fromEntries(names.map((each) => [each, '/admin'])));
      expect(names.filter((each) => each in json.headers)).toEqual([]);
    });

    test('a caller cannot have the gate’s headers dropped as hop-by-hop ones', async () => {
      const { json } = await call('GET', '/offers', { connection: 'close, X-Lear-Organization' });
      expect(json.headers['x-lear-organization']).toBe(COMPANY);
    });

    test('an app on another origin can read a refusal, and a stranger’s page cannot', async () => {
      const answers = [
        await send(proxy.url, '/offers', { headers: { origin: APP } }),
        await call('DELETE', '/offers/1', { origin: APP }),
      ];
      expect(answers.map(outcome)).toEqual(['401 token_missing', '403 insufficient_power']);
      for (const { headers } of answers) {
        expect(headers).toMatchObject({ 'access-control-allow-origin': APP, vary: 'Origin' });
        expect(headers['access-control-expose-headers']).toContain('WWW-Authenticate');
      }
      const stranger = await send(proxy.url, '/offers', { headers: { origin: 'https://stranger.test' } });
      expect(stranger.headers).not.toHaveProperty('access-control-allow-origin');
    });

    test('an app’s preflight reaches the back end, with no identity', async () => {
      const { json } = await send(proxy.url, '/offers', { method: 'OPTIONS', headers: { ...PREFLIGHT, ...FORGED } });
      expect([json.method, json.bytes, identityOf(json)]).toEqual(['OPTIONS', 0, {}]);
    });

    test.each([
      ['a body', { 'content-length': '2' }, '{}'],
      ['a body of one byte', { 'content-length': '1' }, '1'],
      ['a chunked body', { 'transfer-encoding': 'chunked' }, '{}'],
      ['a chunked body of one byte', { 'transfer-encoding': 'chunked' }, '1'],
      ['a body that it denies', { 'content-length': '2', 'x-forwarded-content-length': '0' }, '{}'],
      ['a method override', { 'x-http-method-override': 'POST' }, undefined],
      ['a stranger’s origin', { origin: 'https://stranger.test' }, undefined],
      ['a method that no rule takes', { 'access-control-request-method': 'PUT' }, undefined],
    ])('a preflight with %s is refused', async (_, more, body) => {
      const { status } = await send(proxy.url, '/offers', {
        method: 'OPTIONS',
        headers: { ...PREFLIGHT, ...more },
        body,
      });
      expect([status, backend.requests]).toEqual([401, []]);
    });

    test('a preflight never upgrades, even with no header of a WebSocket', async () => {
      const headers = { ...PREFLIGHT, connection: 'Upgrade', upgrade: 'websocket' };
      const { status, json } = await send(proxy.url, '/offers', { method: 'OPTIONS', headers });
      expect([status === 200 || status === 401, json.headers?.upgrade]).toEqual([true, undefined]);
    });

    test('a WebSocket opens after the gate’s check', async () => {
      expect([await openSocket(proxy.url, '/offers'), backend.requests]).toEqual([401, []]);
      expect(await openSocket(proxy.url, '/offers', bearer(login.token))).toBe(login.claims.sub);
    });

    test.each([['h2c'], ['websocket, h2c']])(
      'the upgrade %s, after which no request would be checked, is dropped',
      async (upgrade) => {
        const { json } = await call('GET', '/offers', { connection: 'Upgrade', upgrade });
        expect([json?.url, json?.headers.upgrade]).toEqual(['/offers', undefined]);
      },
    );

    test('takes a token of 32 KB', async () => {
      const large = await mandate({ mandatee: { firstName: 'L'.repeat(24_000) } });
      const { token } = await session(gateway, { mandate: large, parameters: { scope: 'openid learcredential' } });
      expect(token.length).toBeGreaterThan(32 * 1024);
      expect(outcome(await call('GET', '/offers', bearer(token)))).toBe('200');
    });

    test('an encoded slash reaches the back end as it came, where the rule allows one', async () => {
      expect((await call('GET', '/entities/urn:x:a%2Fb')).json.url).toBe('/entities/urn:x:a%2Fb');
      expect(outcome(await call('GET', '/offers/a%2Fb'))).toBe('403 path_ambiguous');
      expect(outcome(await call('DELETE', '/entities/a%2F..%2F..%2Foffers'))).toBe('403 path_ambiguous');
    });

    test('refuses a missing power, and names it', async () => {
      const answer = await call('DELETE', '/offers/1');
      expect(outcome(answer)).toBe('403 insufficient_power');
      expect(answer.headers['www-authenticate']).toMatch(/^Bearer error="insufficient_scope".*ProductOffering Delete/);
      expect(gateway.logs.at(-1)).toMatchObject({ decision: 'forbidden', requestId: answer.json.reference });
      expect(backend.requests).toEqual([]);
    });

    test('refuses no token, an ID token, and a token for another API', async () => {
      const none = await send(proxy.url, '/offers');
      expect([outcome(none), none.headers['www-authenticate']]).toEqual([
        '401 token_missing',
        expect.stringMatching(/^Bearer/),
      ]);
      expect(outcome(await call('GET', '/offers', bearer(login.tokens.id_token)))).toBe('401 token_invalid');
      const other = await session(gateway, { resource: OTHER_API });
      expect(outcome(await call('GET', '/offers', bearer(other.token)))).toBe('401 audience_mismatch');
      expect(backend.requests).toEqual([]);
    });

    test('a caller cannot describe the request to the gate', async () => {
      const described = { 'x-forwarded-method': 'GET', 'x-forwarded-uri': '/status' };
      expect(outcome(await call('DELETE', '/offers/1', described))).toBe('403 insufficient_power');
      expect(outcome(await call('POST', '/offers', { 'x-http-method-override': 'DELETE' }))).toBe(
        '403 insufficient_power',
      );
      expect(backend.requests).toEqual([]);
    });

    test.each([
      '/status/../offers/1',
      '/status/%2e%2e/offers/1',
      '/status/..;/offers/1',
      '/status%2F..%2Foffers/1',
      '/status/..\\offers/1',
    ])('%s does not get the rule for /status', async (path) => {
      expect([(await call('DELETE', path)).status, backend.requests]).toEqual([403, []]);
    });

    test('holds a path to the caller’s organisation', async () => {
      expect(outcome(await call('GET', `/orgs/${COMPANY}/bills`))).toBe('200');
      expect(outcome(await call('GET', '/orgs/VATES-B00000099/bills'))).toBe('403 organization_mismatch');
    });

    test('a DPoP proof names the proxy’s address, and works once', async () => {
      const key = dpopKey();
      const dpop = key.proof('POST', `${gateway.issuer}/oidc/token`);
      const { json } = await exchange(
        gateway,
        await authorize(gateway, { parameters: { resource: API } }),
        {},
        { dpop },
      );
      const headers = key.headers('POST', `${proxy.url}/offers`, json.access_token);
      expect(outcome(await call('POST', '/offers?a=b', headers))).toBe('200');
      expect(outcome(await call('POST', '/offers?a=b', headers))).toBe('401 dpop_invalid');
    });

    test('refuses a session once it is revoked', async () => {
      const { token, tokens } = await session(gateway);
      expect(outcome(await call('GET', '/offers', bearer(token)))).toBe('200');
      await asClient(gateway, '/oidc/revoke', { token: tokens.refresh_token });
      expect(outcome(await call('GET', '/offers', bearer(token)))).toBe('401 session_ended');
    });

    test('admits nobody while the gateway is down', async () => {
      const alone = await startProxy(`http://127.0.0.1:${await freePort()}`, backend.url);
      const answer = await send(alone.url, '/offers', { headers: bearer(login.token) }).finally(alone.close);
      expect([answer.status, backend.requests]).toEqual([{ nginx: 503, caddy: 502, traefik: 500 }[name], []]);
    });
  });
}
