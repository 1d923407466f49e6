// While a source is down: the grace, and the 503 after it.
import { jest } from '@jest/globals';
import express from 'express';
import { authenticate } from '../../src/gate/express.js';
import { MemoryStore } from '../../src/store/memory.js';
import { StoreUnavailable } from '../../src/store/store.js';
import { MARKET } from '../support/approval.js';
import { assertionOf } from '../support/clients.js';
import { SHOP, testGateway } from '../support/gateway.js';
import {
  asClient,
  attempt,
  authorize,
  bearer,
  begin,
  callbackOf,
  check,
  exchange,
  logIn,
  refresh,
} from '../support/login.js';
import { COMPANY, mandate, statusServer } from '../support/mandates.js';
import { eventually, startServer } from '../support/servers.js';
import { closing, crlServer, down, gateSays, OPEN_GATE, receiver, untilGateSays } from '../session/support.js';
import { present } from '../support/wallet.js';

const open = closing();
const [RECHECK, GRACE] = [20, 30];
const session = { recheckSeconds: RECHECK, graceSeconds: GRACE };
const start = ({ trust, ...settings } = {}, files = {}) =>
  open(testGateway({ session, gate: OPEN_GATE, trust: { statusCacheSeconds: 1, ...trust }, ...settings }, files));

const summaryOf = ({ status, json, headers }) => ({ status, ...json, retryAfter: headers.get('retry-after') });
const outage = (reason) => ({ status: 503, error: 'temporarily_unavailable', reason, retryAfter: '5' });

async function throughMiddleware(gateway, token, follow) {
  const guard = authenticate({ issuer: gateway.issuer, audience: 'shop', follow });
  const api = await open(startServer(express().use(guard, (_req, res) => res.json({}))));
  const answer = await fetch(api.url, { headers: bearer(token) });
  return { status: answer.status, headers: answer.headers, json: await answer.json() };
}

const ASKERS = {
  'the gate': (gateway, { access_token: token }) => check(gateway, token, 'GET', '/'),
  userinfo: (gateway, { access_token: token }) => gateway.send('/oidc/userinfo', { headers: bearer(token) }),
  introspection: (gateway, { access_token: token }) => asClient(gateway, '/oidc/introspect', { token }),
  "a refresh token's introspection": (gateway, { refresh_token: token }) =>
    asClient(gateway, '/oidc/introspect', { token }),
  'a refresh': (gateway, { refresh_token: token }) => refresh(gateway, token),
  'middleware that follows the gate': (gateway, { access_token: token }) => throughMiddleware(gateway, token, 'gate'),
  'middleware that introspects': (gateway, { access_token: token }) =>
    throughMiddleware(gateway, token, { clientId: SHOP.client_id, clientSecret: SHOP.client_secret }),
};

test.each(Object.keys(ASKERS))(
  'past the grace, %s answers 503, and 200 when the status server is back',
  async (who) => {
    const [status, gateway] = [await open(statusServer()), await start()];
    const { tokens } = await logIn(gateway, { mandate: await status.mandate() });
    status.answerWith(down);
    gateway.skip(RECHECK + GRACE + 1);
    const answer = await ASKERS[who](gateway, tokens);
    expect(summaryOf(answer)).toMatchObject(outage('status_unavailable'));
    expect(answer.headers.has('www-authenticate')).toBe(false);
    status.answerWith();
    gateway.skip(3);
    await eventually(async () => expect((await ASKERS[who](gateway, tokens)).status).toBe(200));
  },
);

test('a code survives the 503, and prompt=none does not ask for a login', async () => {
  const [status, gateway] = [await open(statusServer()), await start()];
  const login = await authorize(gateway, { mandate: await status.mandate() });
  status.answerWith(down);
  gateway.skip(RECHECK + GRACE + 1);
  expect(summaryOf(await exchange(gateway, login))).toMatchObject(outage('status_unavailable'));
  const { page } = await begin(gateway, { agent: login.agent, parameters: { prompt: 'none' } });
  expect(callbackOf(page).error).toBe('temporarily_unavailable');
  status.answerWith();
  gateway.skip(3);
  await eventually(async () => expect((await exchange(gateway, login)).status).toBe(200));
});

test('a machine is told to try again, and that its credential is revoked when it is', async () => {
  const [status, gateway] = [await open(statusServer()), await start({ machines: { open: true } })];
  const { credential, holder, revoke } = await status.mandate({ kind: 'machine' });
  const assertion = () => assertionOf(gateway, holder.did, holder.privateKey, { verifiableCredential: credential });
  const ask = async () =>
    summaryOf(await gateway.post('/oidc/token', { grant_type: 'client_credentials', ...assertion() }));
  status.answerWith(down);
  expect(await ask()).toMatchObject({ ...outage('status_unavailable'), reference: expect.any(String) });
  status.answerWith();
  revoke();
  gateway.skip(3);
  expect(await ask()).toMatchObject({ status: 401, error: 'invalid_client', reason: 'credential_revoked' });
});

test("a CA's outage is a 503 too", async () => {
  const [crl, gateway] = [await open(crlServer({ lastsMs: 15_000 })), await start()];
  const login = await logIn(gateway, { mandate: await mandate({ signer: await crl.seal() }) });
  crl.answerWith(down);
  gateway.skip(RECHECK);
  expect(await gateSays(gateway, login)).toBe('200');
  gateway.skip(GRACE + 1);
  expect(await gateSays(gateway, login)).toBe('503 revocation_unavailable');
});

test('a list of participants that cannot be read is a 503 only where it is needed', async () => {
  const gate = { rules: [{ path: '/members', allow: 'authenticated', participant: true }, ...OPEN_GATE.rules] };
  const registry = await open(startServer((_req, res) => res.end(JSON.stringify({ did: `did:elsi:${COMPANY}` }))));
  const gateway = await start({ gate, trust: { participants: { registry: registry.url } } });
  const login = await logIn(gateway);
  const members = async () => summaryOf(await check(gateway, login.tokens.access_token, 'GET', '/members'));
  await registry.close();
  gateway.skip(RECHECK);
  expect((await members()).status).toBe(200);
  gateway.skip(GRACE + 1);
  expect(await members()).toMatchObject(outage('organization_not_participant'));
  expect(await gateSays(gateway, login)).toBe('200');
});

test('under best-effort an outage refuses nobody, and lifts no suspension', async () => {
  const status = await open(statusServer({ format: 'token' }));
  const gateway = await start({ trust: { status: 'best-effort' } });
  const [held, suspended] = [await status.mandate(), await status.mandate()];
  const logins = [await logIn(gateway, { mandate: held }), await logIn(gateway, { mandate: suspended })];
  suspended.suspend();
  gateway.skip(RECHECK);
  await untilGateSays(gateway, logins[1], '401 credential_suspended');
  status.answerWith(down);
  gateway.skip(RECHECK + GRACE + 1);
  expect([await gateSays(gateway, logins[0]), await gateSays(gateway, logins[1])]).toEqual([
    '200',
    '401 credential_suspended',
  ]);
});

test('within the grace, requests are answered while a silent server still holds the fetch', async () => {
  const status = await open(statusServer());
  const gateway = await start({ outbound: { allowPrivate: true, timeoutMs: 50_000 } });
  const login = await logIn(gateway, { mandate: await status.mandate() });
  let held;
  status.answerWith((_req, res) => (held = res));
  gateway.skip(RECHECK / 2);
  // Nobody has asked for the session: this is the background's.
  await eventually(() => expect(held).toBeDefined());
  gateway.skip(RECHECK);
  expect(await gateSays(gateway, login)).toBe('200');
  expect((await refresh(gateway, login.tokens.refresh_token)).status).toBe(200);
  expect([held.destroyed, status.requests.length]).toEqual([false, 2]);
});

test('requests that find one revocation together leave one record of the end', async () => {
  const [status, gateway] = [await open(statusServer()), await open(testGateway({ gate: OPEN_GATE }))];
  const login = await logIn(gateway, { mandate: await status.mandate() });
  login.mandate.revoke();
  status.answerWith((_req, res) => setTimeout(() => res.end(status.list.sign()), 100));
  gateway.skip(500);
  const answers = await Promise.all([1, 2, 3].map(() => gateSays(gateway, login)));
  expect(answers).toEqual(Array(3).fill('401 credential_revoked'));
  expect(gateway.logs.filter(({ event }) => event === 'ended')).toHaveLength(1);
});

describe('a store that does not answer', () => {
  afterEach(() => jest.restoreAllMocks());
  const away = () => Promise.reject(new StoreUnavailable('away'));

  test('is not taken for the end of a session, of which its app would be told', async () => {
    const app = await open(receiver());
    const gateway = await open(testGateway({ clients: [app.client] }));
    const getHead = jest.spyOn(MemoryStore.prototype, 'getHead').mockImplementation(away);
    await authorize(gateway, { client: app.client });
    await eventually(() => expect(getHead.mock.calls.length + app.received.length).toBeGreaterThan(1));
    expect(app.received).toEqual([]);
  });

  test("does not spend a login on a wallet's answer that could not be verified", async () => {
    const gateway = await open(testGateway({ clients: [MARKET] }));
    const { get } = MemoryStore.prototype;
    jest.spyOn(MemoryStore.prototype, 'get').mockImplementation(function (key) {
      return key.startsWith('served:') ? away() : get.call(this, key);
    });
    const login = await attempt(gateway, { client: MARKET, parameters: { scope: 'openid receipt' } });
    jest.restoreAllMocks();
    expect([login.answer.status, (await present(login.request, login.mandate)).status]).toEqual([503, 200]);
  });
});
