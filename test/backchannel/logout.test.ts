// Back-Channel Logout 1.0 on one replica.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { issuePersonCertificate } from '../../src/issuing/certificates.js';
import { cli } from '../support/cli.js';
import { OTHER, SPA } from '../support/clients.js';
import { configure, newKeyPem, SHOP, testGateway } from '../support/gateway.js';
import { asClient, exchange, logIn } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { eventually, startServer } from '../support/servers.js';
import { decode } from '../support/wallet.js';
import { closing, crlServer, down, gateSays, OPEN_GATE, receiver, silent } from '../session/support.js';

const open = closing();
const EVENT = 'http://schemas.openid.net/event/backchannel-logout';
// Longer than two rounds of the background.
const ROUNDS_MS = 600;

async function start({ client = SHOP, clients = [], ...settings } = {}, files = {}) {
  const app = await open(receiver(client));
  const gateway = await open(testGateway({ gate: OPEN_GATE, clients: [app.client, ...clients], ...settings }, files));
  return { app, gateway };
}

const revoke = (gateway, { tokens, client }) =>
  asClient(gateway, '/oidc/revoke', { token: tokens.access_token }, client);
const outcomes = (gateway) => gateway.logs.filter(({ audit }) => audit === 'logout').map(({ outcome }) => outcome);
const untilOutcomes = (gateway, ...expected) => eventually(() => expect(outcomes(gateway)).toEqual(expected));

test('discovery announces it', async () => {
  const { gateway } = await start();
  expect((await gateway.send('/.well-known/openid-configuration')).json).toMatchObject({
    backchannel_logout_supported: true,
    backchannel_logout_session_supported: true,
  });
});

test.each([
  ['ES256', 'key'],
  ['RS256', 'member'],
])("the token is signed like the client's ID token (%s), and names its sid and sub (%s)", async (alg, subject) => {
  const client = { ...SHOP, id_token_signed_response_alg: alg, subject, backchannel_logout_session_required: true };
  const files = { 'rsa.pem': newKeyPem('rsa', { modulusLength: 2048 }) };
  const { app, gateway } = await start({ client, signingKeys: ['signing.pem', 'rsa.pem'] }, files);
  const login = await logIn(gateway);
  await revoke(gateway, login);
  const [{ token, req }] = await app.told(login);
  expect([req.method, req.url, req.headers['content-type']]).toEqual([
    'POST',
    '/logout?tenant=1',
    'application/x-www-form-urlencoded',
  ]);
  const keys = createRemoteJWKSet(new URL(`${gateway.issuer}/oidc/jwks`));
  const { payload } = await jwtVerify(token, keys, { typ: 'logout+jwt', algorithms: [alg] });
  const { sub, sid } = decode(login.tokens.id_token).claims;
  const times = { iat: expect.any(Number), exp: payload.iat + 120, jti: expect.any(String) };
  expect(payload).toEqual({ iss: gateway.issuer, aud: 'shop', sub, sid, ...times, events: { [EVENT]: {} } });

  expect(await gateSays(gateway, { tokens: { access_token: token } })).toBe('401 token_invalid');
  expect((await gateway.send(`/oidc/logout?id_token_hint=${token}`)).status).toBe(400);
});

test.each([
  [
    'a logout',
    (gateway, { agent, tokens }) => agent.open(`${gateway.issuer}/oidc/logout?id_token_hint=${tokens.id_token}`),
  ],
  ['the revocation of a token', revoke],
  ['the reuse of a code', (gateway, login) => exchange(gateway, login)],
])('%s tells the app of that session alone', async (_, end) => {
  const { app, gateway } = await start();
  const [login] = [await logIn(gateway), await logIn(gateway)];
  await end(gateway, login);
  await untilOutcomes(gateway, 'told');
  expect(app.received.map(({ claims }) => claims.sid)).toEqual([login.claims.sid]);
});

describe('while nobody uses the session', () => {
  const withdrawals = {
    'its credential': async (status) => ({ held: await status.mandate() }),
    'its parent': async (status) => {
      const parent = await status.mandate();
      return { held: await mandate({ parent }), by: parent };
    },
    'its seal': async (_, crl) => {
      const signer = await crl.seal();
      return { held: await mandate({ signer }), by: signer, reason: 'certificate_revoked' };
    },
    "its parent's seal": async (_, crl) => {
      const signer = await crl.seal();
      return { held: await mandate({ parent: await mandate({ signer }) }), by: signer, reason: 'delegation_invalid' };
    },
    "its holder's certificate": async (_, crl) => {
      const holderCertificate = await crl.seal({}, issuePersonCertificate);
      return { held: await mandate({ holderCertificate }), by: holderCertificate, reason: 'certificate_revoked' };
    },
  };

  test.each(Object.keys(withdrawals))('the revocation of %s ends it, and no other', async (what) => {
    const [status, crl] = [await open(statusServer()), await open(crlServer({ lastsMs: 5000 }))];
    const { app, gateway } = await start({
      session: { recheckSeconds: 1 },
      trust: { statusCacheSeconds: 1, revocationRefreshSeconds: 1 },
    });
    const { held, by = held, reason = 'credential_revoked' } = await withdrawals[what](status, crl);
    const login = await logIn(gateway, { mandate: held });
    await logIn(gateway, { mandate: await status.mandate({ signer: await crl.seal() }) });
    by.revoke();
    gateway.skip(1);
    await app.told(login);
    expect(app.received).toHaveLength(1);
    expect(await gateSays(gateway, login)).toBe(`401 ${reason}`);
  });

  test("an id in the operator's list ends it within recheckSeconds", async () => {
    const { app, gateway } = await start({ trust: { revokedCredentials: 'ids.yaml' } }, { 'ids.yaml': '[]' });
    const login = await logIn(gateway, { mandate: await mandate({ id: 'urn:uuid:gone' }) });
    writeFileSync(join(gateway.folder, 'ids.yaml'), '[gone]');
    gateway.skip(30);
    await app.told(login);
  });

  test('a suspension, an outage and the end of its life tell nobody', async () => {
    const [status, failing] = [await open(statusServer({ format: 'token' })), await open(statusServer())];
    const { app, gateway } = await start({ session: { lifetimeSeconds: 600 } });
    const suspended = await logIn(gateway, { mandate: await status.mandate() });
    const unchecked = await logIn(gateway, { mandate: await failing.mandate() });
    suspended.mandate.suspend();
    failing.answerWith(down);
    gateway.skip(200);
    expect(await gateSays(gateway, suspended)).toBe('401 credential_suspended');
    expect(await gateSays(gateway, unchecked)).toBe('503 status_unavailable');
    await sleep(ROUNDS_MS);
    gateway.skip(401);
    // The lease has lapsed with the jump of the clock, so a sweep comes within a second.
    await sleep(1000 + ROUNDS_MS);
    expect(app.received).toEqual([]);
  });
});

describe('a receiver', () => {
  const answering = (status, headers) => (_req, res) => res.writeHead(status, headers).end();

  test.each([
    [204, 'told'],
    [400, 'refused'],
    [303, 'refused'],
  ])('that answers %i is not asked again', async (status, outcome) => {
    const elsewhere = await open(startServer((_req, res) => res.end()));
    const { app, gateway } = await start();
    app.answerWith(answering(status, { location: elsewhere.url }));
    await revoke(gateway, await logIn(gateway));
    await untilOutcomes(gateway, outcome);
    gateway.skip(30);
    await sleep(ROUNDS_MS);
    expect([app.received.length, elsewhere.requests]).toEqual([1, []]);
  });

  test('that fails is asked again with a new token, after pauses that double', async () => {
    const { app, gateway } = await start();
    app.answerWith(down);
    const login = await logIn(gateway);
    await revoke(gateway, login);
    const failures = [];
    for (const pause of [1, 2, 4, 8]) {
      await untilOutcomes(gateway, ...(failures.push('again'), failures));
      gateway.skip(pause);
    }
    await untilOutcomes(gateway, ...failures, 'again');
    app.answerWith();
    gateway.skip(16);
    await untilOutcomes(gateway, ...failures, 'again', 'told');
    const times = app.received.map(({ claims }) => claims.iat);
    [1, 2, 4, 8, 16].forEach((pause, index) => expect(times[index + 1] - times[index]).toBeGreaterThanOrEqual(pause));
    expect(new Set(app.received.map(({ claims }) => claims.jti)).size).toBe(6);
  });

  test('that never answers holds up neither a logout nor another app', async () => {
    const other = await open(receiver(OTHER));
    const { app, gateway } = await start({ clients: [other.client] });
    app.answerWith(silent);
    const logins = [];
    for (let count = 0; count < 34; count++) logins.push(await logIn(gateway));
    const last = await logIn(gateway, { client: OTHER });
    await Promise.all([...logins, last].map((login) => revoke(gateway, login)));
    await untilOutcomes(gateway, 'told');
    await eventually(() => expect([app.received.length, other.received.length]).toEqual([32, 1]));
  });
});

test.each([
  [SHOP, 'https://shop.test/logout#top', 'may not have a fragment'],
  [SHOP, 'https://me:secret@shop.test/logout', 'may not hold a user name'],
  [SHOP, '/logout', 'must be an http or https URL'],
  [SHOP, 'http://shop.test/logout', 'would be sent over plain http'],
  [SPA, 'http://spa.test/logout', 'must be https for a public client'],
])('`check` objects to address %#', async (client, uri, words) => {
  const { file, folder } = await configure({ clients: [{ ...client, backchannel_logout_uri: uri }] });
  const { stdout, stderr } = await cli(['check', '--config', file]).finally(folder.remove);
  expect(stdout + stderr).toContain(words);
});
